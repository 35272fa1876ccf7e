"""The words that tell a problem from others on an instance of the same name, and a release from others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path

from ..problem import DriverClass, Instance, TollProblem
from ..problem.classes import SAME_DIGITS, value_of_time_text
from ..problem.instance import frozen
from ..problem.options import is_path
from ..problem.recipe import Recipe
from ..problem.scope import SiteRules
from ..problem.support.digests import digest
from ..problem.support.showing import counted
from ..problem.toll_problem import scope_of

MOST_LISTED_CANDIDATES, MOST_LISTED_LEVELS, MOST_LISTED_CLASSES = 4, 6, 6
CODE_DIGEST_DIGITS = 8
CANDIDATE_DIGEST_DIGITS = 6  # tells two lists of one length apart
MONEY = "tolls, their caps and levels, and revenue are money, while TSTT and costs are time"  # with classes


def _candidate_words(links: Sequence[int]) -> str:
    if 0 < len(links) <= MOST_LISTED_CANDIDATES:
        return f"candidates {' '.join(map(str, links))}"
    return f"{len(links)} candidates" + (f" #{digest(list(links))[:CANDIDATE_DIGEST_DIGITS]}" if links else "")


def money_words(classes: Sequence[object]) -> str:
    """What follows an amount of toll."""
    return " in money" if classes else ""


def _site_words(rules: SiteRules, unit: str) -> Iterator[str]:
    if rules.two_way:
        yield "two-way"
    elif rules.sites is not None:
        yield f"{counted(len(rules.sites), 'site')} #{digest(rules.content[0])[:CANDIDATE_DIGEST_DIGITS]}"
    if rules.levels is not None and len(rules.levels) <= MOST_LISTED_LEVELS:
        yield "levels " + " ".join(f"{level:.12g}" for level in rules.levels) + unit
    elif rules.levels is not None:
        mark = digest(rules.levels)[:CANDIDATE_DIGEST_DIGITS]
        yield f"{len(rules.levels)} levels up to {rules.levels[-1]:g}{unit} #{mark}"


def rule_words(max_toll: float | None, candidates: Sequence[int] | None, rules: SiteRules, unit: str) -> list[str]:
    """For the rules that were given."""
    words = [] if max_toll is None else [f"max toll {max_toll:.12g}{unit}"]
    if max_toll is not None and any((site.max_toll or 0) > max_toll for _, site in rules.sites or ()):
        words[0] += " but for sites' own caps"
    words += [] if candidates is None else [_candidate_words(candidates)]
    return [*words, *_site_words(rules, unit)]


def classes_digest(instance: Instance) -> str:
    """Of all that their figures depend on, which is more than a fingerprint holds. It is empty without classes."""
    if not instance.classes:
        return ""
    shares = frozen(instance).demand.class_shares
    own_trips = None if shares is None else digest(shares.round(SAME_DIGITS).astype("<f8").tobytes())
    return digest([list(map(astuple, instance.classes)), own_trips])


def _classes_mark(class_digest: str) -> str:
    return f"#{class_digest[:CANDIDATE_DIGEST_DIGITS]}"


def count_of_classes(classes: Sequence[object]) -> str:
    return "1 class" if len(classes) == 1 else f"{len(classes)} classes"


def _values_text(values: Sequence[float]) -> str:
    if len(values) <= MOST_LISTED_CLASSES:
        return ", ".join(f"{value:g}" for value in values)
    return " to ".join(dict.fromkeys((f"{min(values):g}", f"{max(values):g}")))


def _values_of_time_text(values: Sequence[float]) -> str:
    if len(values) <= MOST_LISTED_CLASSES:
        return ", ".join(map(value_of_time_text, values))
    stated = [value for value in values if value]
    return " to ".join(dict.fromkeys((f"{min(stated):g}", f"{max(stated):g}")))


def classes_sentence(classes: Sequence[DriverClass], class_digest: str) -> str:
    """What their mark stands for."""
    shares = [each.share for each in classes if each.share is not None]
    trips = f"shares {_values_text(shares)}" if shares else "trips of their own"
    values, pays = _values_of_time_text([each.value_of_time for each in classes]), [each.pays for each in classes]
    multiples = "" if set(pays) == {1} else f", and pay {_values_text(pays)} times each toll"
    return f"Classes {_classes_mark(class_digest)} have {trips} and values of time {values}{multiples}."


def without_classes(recipe: Recipe) -> Recipe:
    options = {name: value for name, value in recipe.options.items() if name != "classes"}
    return Recipe(recipe.source, options, recipe.demand_scale)


def instance_words(name: str, recipe: Recipe, classes: Sequence[DriverClass], class_digest: str) -> list[str]:
    """Classes are marked by their content, since their file may be edited, and they may come from none."""
    words, source = without_classes(recipe).words(name), recipe.options.get("classes", ())
    if not classes:
        return words
    label = f"classes {Path(source).name}" if is_path("classes", source) else count_of_classes(classes)
    return [*words, f"{label} {_classes_mark(class_digest)}"]


def recipe_of(instance: Instance) -> Recipe:
    options = {"elasticity": instance.elasticity or None, "existing_tolls": instance.network.existing_toll}
    return instance.recipe or Recipe.of(instance, options)


def with_variant(name: str, words: Sequence[str]) -> str:
    return f"{name} ({', '.join(words)})" if words else name


def _words_of(instance: Instance) -> list[str]:
    return instance_words(instance.name, recipe_of(instance), instance.classes, classes_digest(instance))


def instance_name(instance: Instance) -> str:
    return with_variant(instance.name, _words_of(instance))


def problem_name(problem: TollProblem) -> str:
    """All but its k."""
    instance = problem.instance
    candidates = None if problem.candidates is None else problem.candidate_links
    rules = rule_words(problem.max_toll, candidates, scope_of(problem).rules, money_words(instance.classes))
    return with_variant(instance.name, [*_words_of(instance), *rules])


def release_name(versions: Mapping[str, str], code: str) -> str:
    """`code` is a digest of the source, which tells apart the code between two versions."""
    return f"ktoll {versions.get('ktoll', '?')} (code {code[:CODE_DIGEST_DIGITS]})"
