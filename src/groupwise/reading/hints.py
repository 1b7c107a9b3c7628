"""What a column's name suggests. A hint picks words and checks; it never changes a number."""

import re
import unicodedata


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{'|'.join(words.split())})(?:e?s|en)?(?![a-z])")


_TIME = _any_word(
    "time day dap das dat week wk month year hour hr minute date age visit period session "
    "occasion phase wave zeit tag woche monat jahr stunde datum termin temps jour semaine mois "
    "annee heure tiempo tempo dia semana mes ano hora fecha giorno settimana anno dag tijd"
)
_AMOUNT = _any_word(
    "dose dosis dosage rate conc concentration nitro nitrogen n p k temp temperature density "
    "spacing depth pressure speed ph salinity nacl amount menge kg mg ppm"
)
_BLOCK = _any_word("block blk rep replicate replication repl bloc bloque bloco blocco blok wdh")
_LABEL = _any_word(
    "id no nr code gen genotype variety cultivar entry line clone strain hybrid trt treatment "
    "group lab laboratory site station loc location plot batch lot machine operator subject "
    "animal litter pen row col column field farm well sample part"
)


def _plain(name: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()


def suggests_time(name: str) -> bool:
    return bool(_TIME.search(_plain(name)))


def suggests_amount(name: str) -> bool:
    return bool(_AMOUNT.search(_plain(name)))


def suggests_block(name: str) -> bool:
    return bool(_BLOCK.search(_plain(name)))


def suggests_label(name: str) -> bool:
    """Numbers in such a column name things, and measure nothing."""
    return bool(_LABEL.search(_plain(name)))
