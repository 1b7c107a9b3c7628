"""What a column's name hints at. A hint settles only what the structure leaves open."""

import re
import unicodedata
from enum import Enum


class Hint(Enum):
    """Each with its words in English, German, French, Spanish, Portuguese, Italian and Dutch, and
    the commonest in Polish, Turkish, Russian, Chinese and Japanese."""

    OUTCOME = """y yield response result value reading outcome score final gain ertrag ergebnis wert
        messwert rendement resultat valeur rendimiento resultado valor rendimento produtividade
        producao produccion resa valore opbrengst plon verim урожайность урожай 产量 収量"""
    MEASURE = """weight height length width diameter mass area biomass protein moisture content
        percent pct rating severity strength gewicht hohe lange gehalt poids hauteur longueur
        teneur peso altura longitud comprimento diametro teor altezza hoogte lengte masa высота
        масса 株高 重量 草丈"""
    COUNT = "count counts anzahl comptage conteo recuento contagem conteggio aantal"
    TRIED = "n total size trials tried tested sown seeds gesamt totale totaal"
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
        fecha semana mes hora tempo data giorno settimana tijd dag дата день 时间 日期"""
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
    #: Of a plate, or in the ground.
    WELL = "well borehole brunnen puits pozo pocillo poco pozzo pozzetto"
    TECHNICAL = "technical tech analytical technisch technique tecnica tecnico"
    TREATMENT = """treatment treat trt tmt variety var cultivar gen genotype entry hybrid strain
        dose rate nitro nitrogen fertilizer fertiliser diet drug sowing planting behandlung variante
        sorte dungung dosis traitement variete tratamiento trat variedad genotipo tratamento
        variedade trattamento varieta behandeling ras odmiana cesit вариант сорт
        处理 品种 処理 品種"""
    LABORATORY = "lab laboratory labor laboratoire laboratorio laboratorium"
    MATERIAL = "material level matrix materiau materiale niveau nivel"
    PART = "part piece teil pieza peca pezzo"
    OPERATOR = "operator appraiser inspector prufer bediener operateur operador operatore"


BLOCKS = (Hint.BLOCK, Hint.REPLICATE)
UNITS = (Hint.SUBJECT, Hint.PLOT, Hint.SAMPLE)
#: Where or when a trial was run: a block, or a factor if it has replicates of its own.
SETTINGS = (Hint.PLACE, Hint.YEAR, Hint.TIME)
NAMES_A_LABEL = (*BLOCKS, *UNITS, *SETTINGS, Hint.POSITION, Hint.TREATMENT)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_WORDS = {hint: set(_plain(hint.value).split()) for hint in Hint}
_UNSPACED = re.compile("[\u3040-\u9fff]")


def _words(name: str) -> set[str]:
    """Units say nothing: 'Yield (kg/plot)' and 'pods per plant' are no plot or plant."""
    bare = re.sub(r"(?<=.)(?:[(\[]|[ _](?:per|pro|par|por)[ _]|/).*", "", name, flags=re.I)
    text = _plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", bare))
    words = set(re.findall(r"[^\W\d_]+", text))
    if words == {"id"}:  # alone, and on several rows, it is somebody's
        words.add("subject")
    if _UNSPACED.search(text):
        words |= {text[at : at + size] for at in range(len(text)) for size in (2, 3, 4)}
    return words


def hints_in(name: str) -> frozenset[Hint]:
    words = _words(name)
    return frozenset(hint for hint, known in _WORDS.items() if words & known)


def says_no_more(name: str) -> bool:
    """True of 'Day' and 'Plot no', but not of 'days to flowering' or 'no of pods'."""
    return all(any(word in known for known in _WORDS.values()) for word in _words(name))
