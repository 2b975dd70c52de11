"""What column names, titles, ages, years and sexes mean. Nothing here raises."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_NAMES = {
    "age": "age, ages, x, age x, single year ages, single year of age, age last birthday, attained age, "
    "age group, age band, age class, age groups, five year age groups, ten year age groups, age years",
    "year": "year, years, yr, calendar year, period, periodo, time, time period, ref date, year of death",
    "sex": "sex, gender, m f, sex m f, member sex, member gender",
    "deaths": "deaths, death, d, dx, dxt, dth, dths, number of deaths, no of deaths, death count, "
    "death counts, actual deaths, observed deaths",
    "exposure": "exposure, exposures, e, ex, ext, expo, expos, etr, exposure to risk, exposed to risk, "
    "central exposure, initial exposure, person years, pyears, pyrs, years lived",
    "population": "population, pop, pops, mean population, average population, mid year population, "
    "population size, population estimate, january 1 population, population on 1 january",
    "m": "m, mx, mxt, central rate, central death rate, central mortality rate",
    "q": "q, qx, qxt, probability of death, death probability, probdeath",
    "l": "lx, survivors, number surviving",
    "rate": "rate, rates, death rate, death rates, mortality rate, mortality rates, mortality, crude rate, "
    "rate pct, rate percent, inflation, spot inflation, "
    "spot, spot rate, spot rates, zero rate, yield, interest, interest rate, discount rate",
    "value": "value, values, obs value, count, number",
    "measure": "measure, variable, series, indicator, indic de",
    "triangle": "triangle, lexis, lexis triangle",
    "open": "open interval",
    "country": "country, region, geo, pop name, area, location",
    "id": "id, member id, member no, member number, member, policy id, policy no, policy number, policy, "
    "person id, life id, identifier, ref, reference, member ref, policy ref",
    "birth": "birth, born, dob, date of birth, birth date, dobth",
    "entry_age": "entry age, age at entry, issue age, age at issue",
    "exit_age": "exit age, age at exit",
    "entry": "entry, enter, doe, entry date, date of entry, start, start date, commencement date, "
    "issue date, date in, date entered, date joined, join date, date of joining, date start, exposure start",
    "exit": "exit, dox, exit date, date of exit, end, end date, termination date, term date, "
    "date out, date left, leave date, date of leaving, date end, exposure end",
    "died": "died, dead, death, deaths, deceased, status, event, death flag, death indicator, exit reason, "
    "reason for exit, exit type, mode of exit, exit status, vital status, decrement",
    "death_date": "date of death, death date, dod, dodth, date died, date deceased, deceased date, "
    "deceased on, died on",
    "amount": "amount, annual amount, generated amount, pension, annual pension, pension amount, benefit, "
    "annual benefit, benefit amount, annuity amount, sum assured, sum insured",
    "product": "product, product type, type, benefit type, policy type",
    "deferment": "deferment, deferral, deferred, defer, deferment period, deferred period, deferral period, "
    "deferment years, deferred years",
    "term": "term, term years, maturity, maturity years, tenor, policy term, remaining term",
    "lives": "lives, count, number, n, number of lives, no of lives, policies, number of policies, members, "
    "policy count, no of policies, headcount, member count, number of members, no of members",
    "status": "status, member status, membership status, benefit status, pension status, member type",
    "former_status": "former status, previous status, prior status, last status, status at death, "
    "status before death, status when alive, status at exit",
    "commenced": "commenced, date commenced, pension commenced, pension start, pension start date, "
    "annuity start date, retirement date, date of retirement, date retired",
    "frequency": "frequency, freq, payment frequency, payments per year, payments a year",
    "escalation": "escalation, escalation rate, escalation pct, indexation, pension increase, "
    "increase rate, esc rate, cola",
    "revaluation": "revaluation, revaluation rate, revaluation pct, deferred revaluation",
    "cap": "cap, cap pct, increase cap, escalation cap, maximum increase",
    "floor": "floor, floor pct, increase floor, escalation floor, minimum increase",
    "guarantee": "guarantee, guarantee period, guarantee years, guaranteed years, years certain, "
    "certain period",
    "retirement_age": "retirement age, normal retirement age, nra, npa, pension age",
    "spouse_share": "spouse share, spouse pct, spouse percent, spouse percentage, spouse fraction, "
    "reversion, reversion pct, survivor pct, spouse pension pct, spouses pension pct, partner pension pct",
    "spouse_amount": "spouse amount, spouse pension, spouses pension, partner pension",
    "married": "married, proportion married, has spouse, marital status",
    "spouse_age": "spouse age, age of spouse, partner age",
    "spouse_birth": "spouse birth, spouse dob, spouse date of birth, spouse birth date, partner dob",
    "spouse_sex": "spouse sex, spouse gender, partner sex",
}
ROLES = tuple(_NAMES)
UNKNOWN = "unk|unknown|ns|not stated|age unknown|unknown age|unspecified"
_MEN = "männer, männlich, hommes, mannen, hombres, maschi, homens, mężczyźni, män, mænd"
_WOMEN = "frauen, weiblich, femmes, vrouwen, mujeres, femmine, mulheres, kobiety, kvinnor, kvinder"
_SEXES = {
    "male": "m, male, males, man, men, " + _MEN,
    "female": "f, w, female, females, woman, women, " + _WOMEN,
    "total": "t, total, both, both sexes, all, all sexes, persons, all persons, unisex, "
    "ambos sexos, insgesamt, totaal",
}
_SEX = {word: sex for sex, words in _SEXES.items() for word in words.split(", ")}
_SEX_WORD = rf"\b(males?|females?|men|women|total|{_MEN}|{_WOMEN})\b".replace(", ", "|")
_YEARS = (
    r"(?:[ -]?(?:years?|yrs?|y|jahre?|jährige|ans?|a[nñ]os?|ann[io]|jaar|år|[세年歳岁])(?: old| of age)?)?"
)
_ABOVE = (
    r"\+|plus|(?:\w{1,4}|&) (?:over|older|above|more|up|mehr|älter|plus|más|mais|oltre|più|ouder)|이상|以上"
)


@dataclass(frozen=True)
class Age:
    first: int
    last: int | None  # None for an open age


def text(cell: object) -> str:
    """A cell as trimmed text, with full-width characters and odd spaces made plain."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    plain = unicodedata.normalize("NFKC", str(cell)).replace("\u2212", "-").replace("\u2013", "-")
    return " ".join(re.sub("[\x00\x1a\u200b\ufeff]", "", plain).split())


def words(cell: object) -> str:
    return _words(cell if isinstance(cell, str) else text(cell))


@lru_cache(maxsize=4096)
def _words(cell: str) -> str:
    return re.sub(r"[\W_]+", " ", text(cell).lower()).strip()


@lru_cache(maxsize=4096)
def heading(name: str) -> tuple[tuple[str, ...], str | None]:
    """The roles that a column name can stand for, and the sex that it names."""
    name = re.sub(r"(?<=[a-z])(?=Male|Female|Men|Women)|(?<=ale)(?=[A-Z])", " ", name)  # as in qxMale
    sexes = re.findall(_SEX_WORD, words(name))
    sex = _SEX[sexes[0]] if len(sexes) == 1 else None
    # A percent sign can tell a share from an amount; a unit in brackets is dropped last.
    for form in (
        name.replace("%", " pct"),
        name,
        re.sub(r"(?i)[(\[].*|\b(per (1|thousand|mille)|in thousands).*", "", name),
    ):
        key = (re.sub(_SEX_WORD, "", words(form)) if sex else words(form)).replace(" ", "")
        if not key and sex:
            return ("value",), sex
        if roles := tuple(r for r, names in _NAMES.items() if key in names.replace(" ", "").split(",")):
            return roles, sex
    return (), None if sex == "total" else sex


def sex(cell: object) -> str | None:
    return _SEX.get(words(cell))


def age(cell: object) -> Age | None:
    label = re.sub(r"^(?:aged?|y|x)[ _]?", "", text(cell).lower())
    if match := re.fullmatch(rf"(\d{{1,3}})(?:[.,]0+)?{_YEARS}", label):
        return Age(int(match[1]), int(match[1]))
    if match := re.fullmatch(rf"(?:<|less than|under|unter|lt) ?([1-9]\d?){_YEARS}", label):
        return Age(0, int(match[1]) - 1)
    if match := re.fullmatch(rf"(\d{{1,3}}){_YEARS} ?(?:{_ABOVE}){_YEARS}|(?:>=|≥|ge) ?(\d{{1,3}})", label):
        return Age(int(match[1] or match[2]), None)
    if match := re.fullmatch(rf"(\d{{1,3}}) ?(?:-|to) ?(\d{{1,3}}){_YEARS}", label):
        return Age(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"\[(\d{1,3}), ?(\d{1,3})\)", label):
        return Age(int(match[1]), int(match[2]) - 1)
    return None


def year(cell: object) -> tuple[int, str] | None:
    """The year and a mark: "-" before a change of territory, "+" after it, "band" for several years."""
    label = text(cell).lower()
    if match := re.fullmatch(r"[xy]?(\d{4})(?:[.,]0+)?([+-]?) ?(?:\*+|p|\[.*\]|\([a-z ,-]+\))?", label):
        return int(match[1]), match[2]
    if match := re.fullmatch(r"(\d{4}) ?(?:-|/|to) ?(\d{4}|\d\d)", label):
        return int(match[1]), "" if match[1] == match[2] else "band"
    return None


def term(cell: object, in_months: bool = False) -> float | None:
    """A curve's term in years, from 10, 0.5, "10Y" or "6 months". `in_months` is for a bare number."""
    if not (
        match := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(?:(y|yrs?|years?)|(m|mo|months?))?", text(cell).lower())
    ):
        return None
    return float(match[1].replace(",", ".")) / (12 if match[3] or (in_months and not match[2]) else 1)


def is_one_year(cell: object) -> bool:
    return (found := year(cell)) is not None and found[1] != "band"


def is_total(cell: object) -> bool:
    return bool(re.fullmatch(r"(grand |sub ?)?totals?( \D*)?|sum|all( ages| years)?", words(cell)))


def is_numeric(cell: object) -> bool:
    """Whether a cell looks like a number or a date."""
    return bool(re.fullmatch(r"[-+.]?\d[\d .,:/'%e+-]*", text(cell)))


def measure_in(title: str) -> str | None:
    """What a title says that its table holds, if it says one thing."""
    said = words(title)
    patterns = {"q": r"\b(qx|q x|probabilit\w+)\b", "m": r"\b(mx|m x|central (death |mortality )?rates?)\b"}
    found = [measure for measure, pattern in patterns.items() if re.search(pattern, said)]
    if not found and re.search(r"\brates?\b", said):
        return "rate"
    patterns = {"deaths": r"\bdeaths\b", "exposure": r"\b(exposures?|exposed|pops?|populations?)\b"}
    found = found or [measure for measure, pattern in patterns.items() if re.search(pattern, said)]
    return found[0] if len(found) == 1 else None


def sexes_in(title: str) -> set[str]:
    return {_SEX[word] for word in re.findall(_SEX_WORD, words(title)) if word != "total"}


def sex_in(title: str) -> str | None:
    found = sexes_in(title)
    return found.pop() if len(found) == 1 else None


def scale_in(title: str) -> str | None:
    """Words which say that numbers are not in plain units."""
    scales = r"thousands?|millions?|monthly|per (10[0 ,.]*|mille|cent|month)|x?1[, ]?000s?|000s"
    pattern = rf"\b({scales})\b|['£$€]000|[%‰]"
    match = re.search(pattern, title.lower())
    return match[0].strip() if match else None
