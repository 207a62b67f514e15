"""What goes to standard error, and the library's advice in terms of the command line."""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

_SAME_NAME = "beta|boundary|by|draws|family|method|neighbours|order|pivot|trials"
# The library and C speak of Python's arguments. tests/cli/test_wording.py meets each pattern in a
# real message, so one that is reworded there cannot go untranslated here.
_PHRASES = {
    # Advice.
    r" fastmcmc\.diagnostics\.verdict\(fit\) says why\.": "",
    r"compare them in fit\.log_posterior, and try": "try",
    r"Raise burn and draws": "Raise --burn and --draws",
    r" \(fit\.extend\)": " (see --draws and --checkpoint)",
    r"call extend\(draws\) to go on": "repeat its command with this file as --checkpoint",
    r"Look at plot_trace": "Look at --trace",
    r"sample with relabel='auto', call .* use fastmcmc\.relabel": "run `fastmcmc relabel`",
    r"fit\.relabel\('(\w+)'\)": r"`fastmcmc relabel --method \1`",
    r"call, open it with fastmcmc\.load": "command, read it with `fastmcmc summary`",
    r', pivot="mode", or a pivot of your own': " or --pivot mode",
    r"sample with keep_allocations=True": "fit it with --keep-allocations",
    r"give the family (?=prior_|scale_)": "with --prior, give ",
    r", with \(chain, draw, \.\.\.\) as the order of the axes": "",
    # Arguments.
    r"\bpass y\b": "give --data",
    r"names=\{'(\w+)': None\}": r"--name \1=",
    r"names=(?:, as in names=)?\{'(\w+)': [^}]*\}": r"--name \1=VARIABLE",
    r"components=\{'(.*?)': \(0, 1\)\}": r"--component \1:1,2",
    r"components=(?!\S)": "--component",
    r"\bbase=([01])": r"--base \1",
    r"\bfamily=(?=,)": "--family",
    r"\bbeta_bounds\b": "--beta-bounds",
    r"\bmax_k\b": "--max-k",
    rf"""\b({_SAME_NAME})=["']?([\w-]+)["']?""": r"--\1 \2",
    rf"^({_SAME_NAME}|burn|thin|chains|threads|df|concentration|initial) must": r"--\1 must",
    r"^k must": "-k must",
    r"^lengths must": "--lengths must",
    r"^transition_prior must": "--transition-prior must",
    r"^names\['(\w+)'\] must be one of None, ": r"--name \1 must be one of ",
    r"^each key of names": "the role in --name",
    r"^y (is|must)": r"the column to fit \1",
}


def in_options(text: str) -> str:
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)
    return text


@contextmanager
def speaking_of_options() -> Iterator[None]:
    """For calls to the models, whose errors name Python arguments."""
    try:
        yield
    except (ValueError, TypeError) as error:
        # Python counts rows and columns from 0, and a user of files from 1.
        text = re.sub(r"\b(row|column) (\d+)\b", lambda m: f"{m[1]} {int(m[2]) + 1}", str(error))
        raise ValueError(
            in_options(re.sub(r"\brow \d+\b(?! of)", r"\g<0> of the data", text))
        ) from error


def printable(text: str) -> str:
    """One line, with no control character that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tell(kind: str, text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"fastmcmc: {kind}: {printable(text)}", file=sys.stderr, flush=True)


def tell_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        tell("note", note)
