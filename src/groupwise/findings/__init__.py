"""The plain data of a result: tables, charts, notes and the glossary. Writers need no more."""

from groupwise.findings.notes import Change, Note, Remedy, Severity
from groupwise.findings.whole import Command, Findings, Origin, Section

__all__ = ["Change", "Command", "Findings", "Note", "Origin", "Remedy", "Section", "Severity"]
