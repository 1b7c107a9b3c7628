"""What a column's name hints at: the one vocabulary of words such as 'block', 'day' and 'dose'.

`hints_in` is for a column whose role is unknown. The `suggests_...` functions are for a column
that a formula has made a factor. A hint chooses wording, checks and suggestions, and never changes
the numbers that a formula gives.
"""

import re
import unicodedata
from enum import Enum

# Words that belong to more than one hint.
_NAMED_TREATMENTS = """treatment treat trt tmt variety var cultivar gen genotype entry hybrid strain
    clone behandlung variante sorte traitement variete tratamiento trat variedad genotipo tratamento
    variedade trattamento varieta behandeling ras odmiana cesit вариант сорт 处理 品种 処理 品種"""
_DOSES = "dose dosis dosage rate nitro nitrogen"
_VESSELS = "pot dish tube beaker flask vial jar bottle topf maceta vaso"


class Hint(Enum):
    """A role that a column's name can point to. Its value is the words that do so.

    Most have words in English, German, French, Spanish, Portuguese, Italian and Dutch, and the
    commonest in Polish, Turkish, Russian, Chinese and Japanese.
    """

    OUTCOME = """y yield response result value reading outcome score final gain ertrag ergebnis wert
        messwert rendement resultat valeur rendimiento resultado valor rendimento produtividade
        producao produccion resa valore opbrengst plon verim урожайность урожай 产量 収量"""
    MEASURE = """weight height length width diameter mass area biomass protein moisture content
        percent pct rating severity strength gewicht hohe lange gehalt poids hauteur longueur
        teneur peso altura longitud comprimento diametro teor altezza hoogte lengte masa высота
        масса 株高 重量 草丈"""
    COUNT = "count counts anzahl comptage conteo recuento contagem conteggio aantal"
    #: The total of a proportion: how many were tried.
    TRIED = "n total size trials tried tested sown seeds gesamt totale totaal"
    #: Measured before the treatment, and so a possible covariate.
    BEFORE = "initial baseline prev previous before pre covariate anfang initiale inicial iniziale"
    MEAN = "mean average avg mittelwert mittel moyenne media promedio gemiddelde"
    SD = "sd stdev std deviation standardabweichung ecart desviacion desvio"
    SE = "se sem stderr error standardfehler erreur erro"
    REMARK = """remark remarks note notes comment comments flag qualifier censored bemerkung
        bemerkungen kommentar remarque remarques commentaire observaciones nota notas comentario
        observacao observacoes opmerking uwagi примечание 备注 備考"""
    IDENTIFIER = "id no nr num obs index order serial barcode numero nummer 编号 番号"
    COORDINATE = "lat lon long latitude longitude easting northing elev elevation"
    POSITION = """row col column bed range reihe zeile spalte ligne rang colonne fila columna linha
        coluna riga colonna rij kolom ряд"""
    REPLICATE = """rep reps repl replicate replicates replication replica repeat trial wdh wh
        wiederholung repetition repeticion repeticao ripetizione herhaling powtorzenie tekerrur
        повторность повторение 重复 反復"""
    BLOCK = """block blocks blk iblock subblock batch pair bloc bloque bloco blocco blok charge
        блок 区组 ブロック"""
    PLACE = """loc location site env environment station farm county field study experiment ort
        standort umwelt lieu localidad sitio ambiente local localita locatie 地点"""
    YEAR = "year yr jahr annee ano anno jaar rok yil год 年份"
    TIME = """time day days date week weeks month hour hours minute visit period phase session age
        dap das zeit tag datum woche monat termin temps jour semaine mois heure tiempo dia dias
        fecha semana mes hora tempo data giorno settimana tijd dag дата день 时间 日期
        wk occasion stunde"""
    SUBJECT = """subject subj patient participant person child animal cow pig dog rat mouse sheep
        bird fish tree proband tier kuh baum sujet vache arbre sujeto paciente vaca arbol individuo
        sujeito arvore soggetto dier"""
    PLOT = """plot mainplot wholeplot subplot wp pen cage tank parzelle grossparzelle parcelle
        parcela subparcela parcella perceel poletko parsel делянка 小区
        chamber incubator aquarium pond paddock enclosure"""
    #: The plots that are seldom numbered anew in each block.
    HOUSING = "tank chamber incubator aquarium pond paddock enclosure"
    SAMPLE = """sample subsample plant pot dish plate tube leaf shoot vine core quadrat cask probe
        pflanze topf echantillon plante muestra submuestra planta maceta amostra vaso campione
        pianta monster aliquot determination injection"""
    #: A well of a plate, or one in the ground.
    WELL = "well borehole brunnen puits pozo pocillo poco pozzo pozzetto"
    #: As in 'technical replicate'.
    TECHNICAL = "technical tech analytical technisch technique tecnica tecnico"
    TREATMENT = f"""{_NAMED_TREATMENTS} {_DOSES} fertilizer fertiliser diet drug sowing planting
        dungung"""
    DOSE = f"""{_DOSES} conc concentration konzentration concentracion concentracao fertilizer
        fertiliser phosphorus potassium potash urea dungung"""
    #: Of the two axes of a field, the one that is called its column.
    ACROSS = "col column bed spalte colonne columna coluna colonna kolom long lon easting"
    #: What was measured, in a table with a row for each result.
    ANALYTE = """analyte analytes parameter characteristic determinand constituent variable trait
        measurand parametre parametro merkmal"""
    #: The reporting limit of a non-detect.
    LIMIT = "limit lod loq mdl rl dl nachweisgrenze bestimmungsgrenze limite"
    #: These two count the outcomes of a proportion.
    SUCCEEDED = "germinated dead killed infected diseased success successes yes positive hatched"
    FAILED = "ungerminated alive survived healthy failure failures failed negative unhatched"
    #: How many observations a row stands for.
    FREQUENCY = "freq frequency haufigkeit frequence frecuencia frequencia"
    #: Who took the reading.
    OBSERVER = "observer recorder scorer technician initials analyst beobachter"
    #: Makes a factor of another word, as in 'row spacing' and 'plant level'.
    QUALITY = "level type kind species spacing density stage size class status group"
    #: A class that the units belong to, whether or not it is compared.
    GROUP = """group sex gender race breed species condition method gruppe geschlecht groupe sexe
        grupo sexo"""
    LABORATORY = "lab laboratory labor laboratoire laboratorio laboratorium"
    MATERIAL = "material level matrix materiau materiale niveau nivel"
    PART = "part piece teil pieza peca pezzo"
    OPERATOR = "operator appraiser inspector prufer bediener operateur operador operatore"


BLOCKS = (Hint.BLOCK, Hint.REPLICATE)
UNITS = (Hint.SUBJECT, Hint.PLOT, Hint.SAMPLE)
#: Where or when a trial was run: a block, or a factor if it has replicates of its own.
SETTINGS = (Hint.PLACE, Hint.YEAR, Hint.TIME)
#: The hints of a column that sorts the rows into groups, and is no measurement.
NAMES_A_LABEL = (*BLOCKS, *UNITS, *SETTINGS, Hint.POSITION, Hint.TREATMENT, Hint.GROUP)


def _plain(text: str) -> str:
    """Return the text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_WORDS = {hint: set(_plain(hint.value).split()) for hint in Hint}
#: Words that help to guess a role, but say too little of a factor that a formula has named.
_GUESSING_ONLY = {
    Hint.SAMPLE: f"unit subsamples quadrats specimen coupon cube {_VESSELS}",
    Hint.SUBJECT: "fly larva insect worm chick hen calf lamb rabbit volunteer",
    Hint.PLOT: "main whole strip",
    Hint.HOUSING: "pen cage",
    Hint.TIME: "season",
    Hint.POSITION: "pos position",
    Hint.TREATMENT: "fert genotypes varieties treatments accession herbicide fungicide insecticide",
    Hint.TRIED: "exposed examined planted inoculated",
}
_GUESSING_WORDS = {hint: _WORDS[hint] | set(_GUESSING_ONLY.get(hint, "").split()) for hint in Hint}


def _vocabulary(*hints: Hint, also: str = "") -> set[str]:
    """Return the words of these hints, and those in `also`."""
    return set(_plain(also).split()).union(*(_WORDS[hint] for hint in hints))


# The words in `also` say enough only of a factor: any other column called 'HR', 'pH' or 'litter'
# may well be a response. 'Data' is Portuguese for a date, but a 'data set' is no time.
_TIME_WORDS = _vocabulary(Hint.TIME, Hint.YEAR, also="dat hr wave") - {"data"}
# A batch is a fair first guess at a block. But a formula may name one in order to compare batches,
# or to follow them in time, and a factor that passes for a block is left out of the conclusion.
# 'Wh' may be watt-hours.
_BLOCK_WORDS = _vocabulary(*BLOCKS) - {"batch", "charge", "pair", "repeat", "trial", "wh"}
_AMOUNT_WORDS = _vocabulary(
    also=f"""{_DOSES} conc concentration n p k temp temperature density spacing depth pressure speed
    ph salinity nacl amount menge kg mg ppm"""
)
# Most words of SAMPLE and REPLICATE are left out: leaves and repeats are often numbered in order.
# So are the words that may name a quantity, as in 'num plants' and 'heat index'.
_LABEL_WORDS = _vocabulary(
    *(Hint.IDENTIFIER, Hint.PLACE, Hint.POSITION, Hint.PLOT, Hint.SUBJECT, Hint.WELL),
    *(Hint.LABORATORY, Hint.OPERATOR, Hint.PART),
    also=f"{_NAMED_TREATMENTS} code line group batch lot machine litter sample",
) - {"num", "numero", "index", "order", "range"}
_QUANTITY_WORDS = _AMOUNT_WORDS | _vocabulary(Hint.MEASURE, also="size")
_VESSEL_WORDS = _vocabulary(also=f"{_VESSELS} tank aquarium")
_LARGE_PLOT_WORDS = _vocabulary(
    also="""irrigation irrig irrigated watering drainage tillage till cultivation ploughing plowing
    grazing temperature temp bewasserung beregnung bodenbearbeitung temperatur riego labranza
    temperatura irrigacao irrigazione lavorazione beregening grondbewerking"""
)
_SOWING_WORDS = _vocabulary(also="sowing planting seeding drilling siembra semeadura semis semina")
_PART_WORDS = _vocabulary(
    also="""depth horizon layer cut harvest tiefe schicht schnitt profondeur coupe profundidad
    profundidade corte profondita taglio diepte snede"""
)
#: With any other word, as in 'sowing depth' or 'harvest method', it may be a treatment.
_OF_A_PART = _vocabulary(Hint.IDENTIFIER, also="soil sample sampling water number cm mm m in ft")

#: Chinese and Japanese, which put no spaces between words.
_UNSPACED = re.compile("[\u3040-\u9fff]")


def _words(name: str) -> set[str]:
    """Return the words of a name, which is split at signs, digits and capitals ('plotNo')."""
    text = _plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    words = set(re.findall(r"[^\W\d_]+", text))
    if _UNSPACED.search(text):
        words |= {text[at : at + size] for at in range(len(text)) for size in (2, 3, 4)}
    return words


def _words_before_units(name: str) -> set[str]:
    """Return a name's words without its units: 'Yield (kg/plot)' is no plot."""
    words = _words(re.sub(r"(?<=.)(?:[(\[]|[ _](?:per|pro|par|por)[ _]|/).*", "", name, flags=re.I))
    if words == {"id"}:  # a bare 'ID' that repeats down the rows is a subject's
        words.add("subject")
    return words


def hints_in(name: str) -> frozenset[Hint]:
    """Return every role that a word of this column's name points to."""
    words = _words_before_units(name)
    return frozenset(hint for hint, known in _GUESSING_WORDS.items() if words & known)


def says_no_more(name: str) -> bool:
    """Whether each word of a name is a hint: true of 'Plot no', false of 'days to flowering'."""
    words = _words_before_units(name)
    return all(any(word in known for known in _GUESSING_WORDS.values()) for word in words)


def _factor_has(name: str, vocabulary: set[str]) -> bool:
    """Whether a factor's name has one of these words, or its plural.

    Units count here, since 'Storage (days)' is a time and 'Urea (kg/ha)' an amount.
    """
    words = _words(name) | _words(name.lower())  # 'NaCl' is one word
    stems = {word.removesuffix(ending) for word in words for ending in ("s", "es", "en")}
    words |= {stem for stem in stems if len(stem) > 1}  # 'pen' is no plural of P
    return not words.isdisjoint(vocabulary)


def suggests_time(name: str) -> bool:
    """Whether a factor's name says that its levels are times, as 'day' and 'year' do."""
    return _factor_has(name, _TIME_WORDS)


def suggests_amount(name: str) -> bool:
    """Whether a factor's name says that its levels are amounts, as 'dose' and 'depth' do."""
    return _factor_has(name, _AMOUNT_WORDS)


def suggests_block(name: str) -> bool:
    """Whether a factor's name says that its levels are blocks: 'rep' does, 'batch' does not."""
    return _factor_has(name, _BLOCK_WORDS)


def suggests_vessel(name: str) -> bool:
    """Whether a unit's name says that it can hold only one treatment, as 'pot' and 'dish' do."""
    return _factor_has(name, _VESSEL_WORDS)


def suggests_large_plots(name: str) -> bool:
    """Whether a factor is seldom applied to one small plot, as with tillage or a sowing date."""
    is_sowing_date = _factor_has(name, _SOWING_WORDS) and suggests_time(name)
    return is_sowing_date or _factor_has(name, _LARGE_PLOT_WORDS)


def suggests_part(name: str) -> bool:
    """Whether a factor's levels are taken from one plot in a fixed order, as depths or cuts are."""
    words = _words_before_units(name) - _OF_A_PART
    return bool(words) and words <= _PART_WORDS


def suggests_label(name: str) -> bool:
    """Whether a factor's numbers only name things: true of 'row', false of 'row spacing'."""
    return _factor_has(name, _LABEL_WORDS) and not _factor_has(name, _QUANTITY_WORDS)
