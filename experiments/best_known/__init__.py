"""The best scheme and bound known for each problem. Reports read them; methods never do."""
