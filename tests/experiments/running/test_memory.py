import psutil
import pytest

from ktoll.experiments import run_suite
from ktoll.experiments.running import memory
from ktoll.experiments.running.store import Store

NO_LIMIT_IN_VERSION_1 = 9223372036854771712
STEP = "job/step"


@pytest.fixture
def in_group(tmp_path, monkeypatch):
    """Mocks the files that Linux shows to a process in a control group."""

    def mock(membership, kind, files, top="/"):
        process, mount = tmp_path / "self", tmp_path / "control groups"
        escaped = mount.as_posix().replace(" ", r"\040")
        mounts = f"23 1 8:1 / / rw - ext4 /dev/sda rw\n36 23 0:33 {top} {escaped} rw shared:9 - {kind} {kind} rw\n"
        texts = {process / "cgroup": membership, process / "mountinfo": mounts}
        for path, text in (texts | {mount / name: text for name, text in files.items()}).items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{text}\n", encoding="utf-8")
        monkeypatch.setattr(memory, "OWN_PROCESS", process)

    return mock


@pytest.mark.parametrize(
    ("membership", "kind", "files", "top"),
    [
        ("0::/", "cgroup2", {"memory.max": 5000}, "/"),
        (f"0::/{STEP}", "cgroup2", {f"{STEP}/memory.max": "max", "job/memory.max": 5000, "other/memory.max": 1}, "/"),
        (f"0::/{STEP}", "cgroup2", {f"{STEP}/memory.max": 5000, "job/memory.max": 9000}, "/"),
        ("4:memory:/docker/abc", "cgroup", {"memory.limit_in_bytes": 5000}, "/docker/abc"),
        (
            f"5:cpu:/other\n4:blkio,memory:/{STEP}\n0::/",
            "cgroup",
            {f"{STEP}/memory.limit_in_bytes": NO_LIMIT_IN_VERSION_1, "job/memory.limit_in_bytes": 5000},
            "/",
        ),
        ("4:memory:/pod/abc", "cgroup", {"memory.stat": "rss 7\nhierarchical_memory_limit 5000"}, "/pod/abc"),
    ],
    ids=["docker-2", "slurm-2", "inner-2", "docker-1", "slurm-1", "hidden-parent-1"],
)
def test_the_tightest_limit_of_the_groups_that_hold_the_process_counts(in_group, membership, kind, files, top):
    in_group(membership, kind, files, top)
    assert memory.usable_bytes() == 5000


@pytest.mark.parametrize(
    ("membership", "kind", "files"),
    [
        ("0::/", "cgroup2", {"memory.max": "max"}),
        ("4:memory:/", "cgroup", {"memory.limit_in_bytes": NO_LIMIT_IN_VERSION_1}),
        ("0::/../outside", "cgroup2", {"memory.max": 5000}),
        ("nonsense", "tmpfs", {}),
    ],
)
def test_without_a_limit_the_memory_is_the_machines(in_group, membership, kind, files):
    in_group(membership, kind, files)
    assert memory.usable_bytes() == psutil.virtual_memory().total


def test_a_run_gets_a_share_of_its_groups_memory(in_group, tmp_path):
    def hoards(problem, budget):
        return {3: len(b"x" * 600_000_000)}

    in_group("0::/", "cgroup2", {"memory.max": 750_000_000})
    run_suite({"instances": "braess", "k": 1, "seeds": 1, "methods": [hoards]}, tmp_path / "out")
    (run,) = Store(tmp_path / "out").contents().runs
    assert "out of memory, at more than 0.6 GB" in run.notes[0]
