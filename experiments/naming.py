"""The words that tell a problem from others on an instance of the same name, and a release from others."""

from collections.abc import Iterator, Mapping, Sequence

from ..problem import Instance, TollProblem
from ..problem.recipe import Recipe
from ..problem.scope import SiteRules
from ..problem.support.digests import digest
from ..problem.support.showing import counted
from ..problem.toll_problem import scope_of

MOST_LISTED_CANDIDATES, MOST_LISTED_LEVELS = 4, 6
CODE_DIGEST_DIGITS = 8
CANDIDATE_DIGEST_DIGITS = 6  # tells two lists of one length apart


def _candidate_words(links: Sequence[int]) -> str:
    if 0 < len(links) <= MOST_LISTED_CANDIDATES:
        return f"candidates {' '.join(map(str, links))}"
    return f"{len(links)} candidates" + (f" #{digest(list(links))[:CANDIDATE_DIGEST_DIGITS]}" if links else "")


def _site_words(rules: SiteRules) -> Iterator[str]:
    if rules.two_way:
        yield "two-way"
    elif rules.sites is not None:
        yield f"{counted(len(rules.sites), 'site')} #{digest(rules.content[0])[:CANDIDATE_DIGEST_DIGITS]}"
    if rules.levels is not None and len(rules.levels) <= MOST_LISTED_LEVELS:
        yield "levels " + " ".join(f"{level:.12g}" for level in rules.levels)
    elif rules.levels is not None:
        yield f"{len(rules.levels)} levels up to {rules.levels[-1]:g} #{digest(rules.levels)[:CANDIDATE_DIGEST_DIGITS]}"


def rule_words(max_toll: float | None, candidates: Sequence[int] | None, rules: SiteRules) -> list[str]:
    """For the rules that were given."""
    words = [] if max_toll is None else [f"max toll {max_toll:.12g}"]
    if max_toll is not None and any((site.max_toll or 0) > max_toll for _, site in rules.sites or ()):
        words[0] += " but for sites' own caps"
    words += [] if candidates is None else [_candidate_words(candidates)]
    return [*words, *_site_words(rules)]


def recipe_of(instance: Instance) -> Recipe:
    options = {"elasticity": instance.elasticity or None, "existing_tolls": instance.network.existing_toll}
    return instance.recipe or Recipe.of(instance, options)


def with_variant(name: str, words: Sequence[str]) -> str:
    return f"{name} ({', '.join(words)})" if words else name


def instance_name(instance: Instance) -> str:
    return with_variant(instance.name, recipe_of(instance).words(instance.name))


def problem_name(problem: TollProblem) -> str:
    """All but its k."""
    instance = problem.instance
    candidates = None if problem.candidates is None else problem.candidate_links
    rules = rule_words(problem.max_toll, candidates, scope_of(problem).rules)
    return with_variant(instance.name, [*recipe_of(instance).words(instance.name), *rules])


def release_name(versions: Mapping[str, str], code: str) -> str:
    """`code` is a digest of the source, which tells apart the code between two versions."""
    return f"ktoll {versions.get('ktoll', '?')} (code {code[:CODE_DIGEST_DIGITS]})"
