"""The record of what was read from a file, what was guessed, and what was left out."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import SupportsInt

from ...errors import Warn
from ...geometry.arrays import Shapes
from .features import VectorFile

# What a feature can become. Any other outcome is a reason for leaving it out.
USED = (
    "site",
    "building",
    "building part",
    "street",
    "railway",
    "water",
    "shore",
    "park",
    "height",
)


@dataclass
class Account:
    """Of one file in one role. Messages are written to follow the file's name."""

    path: str
    role: str  # site, context, sketch or terrain
    report: Warn = lambda _: None  # takes each warning as a whole sentence
    facts: dict[str, str] = field(default_factory=dict)  # format, CRS, units, size
    layers: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    left_out: Counter[str] = field(default_factory=Counter)  # by reason, outside any layer
    heights: Counter[str] = field(default_factory=Counter)  # of buildings, by their source
    notes: list[str] = field(default_factory=list)  # of what follows the documented rules
    warnings: list[str] = field(default_factory=list)  # of what could be wrong
    shapes: dict[str, list[Shapes]] = field(default_factory=lambda: defaultdict(list))  # to draw

    def warn(self, message: str) -> None:
        """Record a doubtful guess or loss, and tell the user of it once."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.report(f"{self.path} {message}.")

    def note(self, message: str) -> None:
        """Record something that only a reader of the account needs to know."""
        if message not in self.notes:
            self.notes.append(message)

    def count(self, layer: str, outcome: str, features: SupportsInt) -> None:
        """Record what some features of a layer became, or why they became nothing."""
        if features:
            self.layers[layer][outcome] += int(features)

    def opened(self, file: VectorFile) -> None:
        """Record what the file's reader has to say."""
        self.facts["format"] = file.format
        self.left_out += file.left_out
        self.notes += file.notes
        for message in file.warnings:
            self.warn(message)

    def totals(self) -> tuple[Counter[str], Counter[str]]:
        """Features over all layers: those used, by kind, and those left out, by reason."""
        total = sum(self.layers.values(), self.left_out)
        used = Counter({kind: total[kind] for kind in USED if total[kind]})
        return used, total - used


@dataclass
class Accounts:
    """The accounts of all of a site's files, in the order of reading."""

    report: Warn
    files: list[Account] = field(default_factory=list)

    def open(self, path: str, role: str) -> Account:
        """Start the account of another file."""
        self.files.append(Account(path, role, self.report))
        return self.files[-1]
