"""Which files a sheet's names may mean, where they match none: by one rule for all, or else one by one."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import product
from typing import NamedTuple

from pcgcore.formats.text import name_parts, stem_of

Words = tuple[str, ...]

_LEAST_ROWS_FOR_A_RULE = 3
_NAMES_STUDIED = 30  # from which rules are drawn
_FILES_STUDIED = 20  # for each of those
_RULES_TRIED = 6
_MOST_FOLDERS = 2  # that a name may take in
_MOST_COMPARISONS = 200_000  # of one name with one file, since each takes time
_LEAST_SIMILARITY = 0.75


@dataclass(frozen=True)
class Rule:
    """One way in which a sheet's names differ from the files'."""

    words: str  # for the user
    files: dict[str, str]  # by the name in the sheet


class _Trim(NamedTuple):
    """How a name or a path is cut down to the words that it shares with the other side."""

    folders: int  # how many of those above it count as part of it
    before: Words
    after: Words

    def core(self, name: str) -> Words | None:
        words = _plain_words(name, self.folders)
        end = len(words) - len(self.after)
        fits = words[: len(self.before)] == self.before and words[end:] == self.after and len(self.before) < end
        return words[len(self.before) : end] if fits else None


def words_of(text: str) -> Words:
    """Return the runs of digits and the runs of letters: "p07_av" gives ("p", "07", "av")."""
    return tuple(re.findall(r"\d+|[^\W\d_]+", text))


def find_rule(names: list[str], origins: list[str]) -> Rule | None:
    """Return the rule that pairs half of the names or files one to one, unless a rival pairs them otherwise."""
    tried = [(trims, _pairs(names, origins, *trims)) for trims in _likely_trims(names, origins)]
    if not tried:
        return None
    trims, files = max(tried, key=lambda one: len(one[1]))
    if len(files) < max(_LEAST_ROWS_FOR_A_RULE, min(len(names), len(origins)) / 2):
        return None
    for _, rival in tried:  # as when a name is a patient's, who has a file for each site
        if sum(rival.get(name, file) != file for name, file in files.items()) > len(files) / 2:
            return None
    name, file = next(iter(files.items()))
    return Rule(f"{_in_words(*trims)}, so that {name!r} is {file}", files)


def suggest_files(names: list[str], origins: list[str]) -> dict[str, str]:
    """Return the one file that each name is most like. No file is suggested twice.

    A file's name must begin with the same numbers, since "rec_12" is much like "rec_13" but is another recording.
    """
    by_first_numbers: dict[Words, dict[str, str]] = defaultdict(dict)
    for origin in origins:
        words = _plain_words(origin, 0)
        numbers = _numbers(words)
        for count in range(len(numbers) + 1):
            by_first_numbers[numbers[:count]][origin] = "".join(words)

    suggestions: dict[str, str] = {}
    taken: set[str] = set()
    comparisons = 0
    for name in names:
        words = _plain_words(name, 0)
        candidates = by_first_numbers.get(_numbers(words), {})
        comparisons += len(candidates)
        if comparisons > _MOST_COMPARISONS:
            break
        similarity = {
            origin: SequenceMatcher(None, "".join(words), squeezed).ratio()
            for origin, squeezed in candidates.items()
            if origin not in taken
        }
        highest = max(similarity.values(), default=0)
        best = [origin for origin in similarity if similarity[origin] == highest]
        if highest >= _LEAST_SIMILARITY and len(best) == 1:
            suggestions[name] = best[0]
            taken.add(best[0])
    return suggestions


def _likely_trims(names: list[str], origins: list[str]) -> list[tuple[_Trim, _Trim]]:
    """Pair some names with the files that share their rarest word, and count what is left over on each side."""
    with_word: dict[str, list[str]] = defaultdict(list)
    for origin in origins:
        for word in set(_plain_words(origin, _MOST_FOLDERS)):
            with_word[word].append(origin)

    votes: Counter[tuple[_Trim, _Trim]] = Counter()
    for name in names[:: len(names) // _NAMES_STUDIED + 1]:
        shared = [with_word[word] for word in _plain_words(name, _MOST_FOLDERS) if word in with_word]
        for origin in min(shared, key=len, default=[])[:_FILES_STUDIED]:
            for in_name, in_path in product(_depths(name), _depths(origin)):
                own, other = _plain_words(name, in_name), _plain_words(origin, in_path)
                start, other_start, size = SequenceMatcher(None, own, other).find_longest_match()
                if size:
                    own_trim = _Trim(in_name, own[:start], own[start + size :])
                    votes[own_trim, _Trim(in_path, other[:other_start], other[other_start + size :])] += 1
    return [trims for trims, _ in votes.most_common(_RULES_TRIED)]


def _pairs(names: list[str], origins: list[str], of_name: _Trim, of_file: _Trim) -> dict[str, str]:
    files, rows = defaultdict(list), defaultdict(list)
    for origin in origins:
        files[of_file.core(origin)].append(origin)
    for name in names:
        rows[of_name.core(name)].append(name)
    return {own[0]: files[core][0] for core, own in rows.items() if core and len(own) == len(files[core]) == 1}


def _in_words(of_name: _Trim, of_file: _Trim) -> str:
    steps = []
    for whose, trim in (("the sheet's", of_name), ("the files'", of_file)):
        if trim.folders:
            steps.append(f"count the folders in {whose} names")
        for words, place in ((trim.before, "start"), (trim.after, "end")):
            if words:
                steps.append(f"pass over {' '.join(words)!r} at the {place} of {whose} names")
    return ", ".join([*steps, f"{'and ' * bool(steps)}ignore letter case, separators and leading zeros"])


def _depths(name: str) -> range:
    return range(min(len(name_parts(name)), _MOST_FOLDERS + 1))


def _plain_words(name: str, folders: int) -> Words:
    text = "/".join(name_parts(name)[-1 - folders :]) if folders else stem_of(name)
    return tuple(word.lstrip("0") or "0" if word.isdecimal() else word for word in words_of(text))


def _numbers(words: Words) -> Words:
    return tuple(word for word in words if word.isdecimal())
