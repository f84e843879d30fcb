"""SBML levels 2 and 3. A species is a concentration, unless it has only substance units."""

import graphlib
import itertools
import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import libsbml

from bifur.errors import InputError, Position
from bifur.model.construction import Kind
from bifur.model.delays import at_rest
from bifur.model.formats.draft import Line, LineError, announced, at_line
from bifur.model.formats.sbml_math import Mathematics, of, quotient
from bifur.model.formats.sbml_xml import without_markup
from bifur.model.numeric import evaluate
from bifur.model.printing import text_of
from bifur.model.size_limits import check_extent
from bifur.model.time_dependence import TIME
from bifur.model.tree import Name, Number, Tree, extent, names_in, substituted

_DYNAMIC_PACKAGES = ("comp", "fbc", "qual", "multi", "spatial", "distrib", "arrays")
_LONGEST_DETAIL = 300  # of libSBML's own message, in characters


def _where(element: Any) -> Any:
    return at_line(Line(element.getLine(), ""))


def _refuse(element: Any, feature: str) -> None:
    with _where(element):
        raise InputError(f"bifur does not support {feature}")


def model_from_sbml(kind: type[Kind], text: str, name: str, ignore_events: bool = False) -> Kind:
    document = libsbml.readSBMLFromString(without_markup(text))
    for error in (document.getError(k) for k in range(document.getNumErrors())):
        if error.isFatal() or (error.isError() and error.getPackage() in ("", "core")):
            # Its first lines quote the rule, and the last says what breaks it.
            lines = error.getMessage().strip().splitlines()
            own = [line for line in lines[1:][-1:] if not line.startswith("Reference")]
            detail = textwrap.shorten(". ".join([error.getShortMessage(), *own]), _LONGEST_DETAIL)
            raise LineError(f"this is not valid SBML: {detail}", Position(error.getLine()))
    source = document.getModel()
    if source is None or document.getLevel() < 2:
        raise LineError("this is not an SBML model of level 2 or 3")
    for package in filter(document.isPackageEnabled, _DYNAMIC_PACKAGES):
        _refuse(source, f"the SBML package {package!r}")
    if source.getNumEvents() and not ignore_events:
        _refuse(
            source.getEvent(0),
            "events; to leave them out, pass ignore_events=True or --ignore-events",
        )
    note = f" (without its {source.getNumEvents()} events)" if source.getNumEvents() else ""
    network = _Network(source)
    if network.mathematics.uses_time and (own := source.getElementBySId(TIME)):
        new = next(n for k in itertools.count(1) if not source.getElementBySId(n := TIME + "_" * k))
        laws = filter(None, (reaction.getKineticLaw() for reaction in source.getListOfReactions()))
        for element in own, *(p for law in laws for p in _locals(law) if p.getId() == TIME):
            element.setId(new)
        for element in source.getListOfAllElements():
            element.renameSIdRefs(TIME, new)
        network = _Network(source)
        note += f" (its {TIME} is called {new})"
    return network.model(kind, name, source.getName() + note)


class _Network:
    def __init__(self, source: Any) -> None:
        self.source, self.mathematics = source, Mathematics(source)
        self.species = {s.getId(): s for s in source.getListOfSpecies()}
        self.starts: dict[str, Tree] = {}  # of everything that has a value at time 0
        self.rates: dict[str, Tree] = {}
        self.rules: dict[str, Tree] = {}
        self.symbols: dict[str, str] = {}
        self._open_ended: list[str] = []
        self._read_values()
        for rule in source.getListOfRules():
            if rule.isAlgebraic():
                _refuse(rule, "algebraic rules")
            (self.rates if rule.isRate() else self.rules)[rule.getVariable()] = self._formula(rule)
        self._read_reactions()
        self.assigned = {
            a.getSymbol(): self._formula(a) for a in source.getListOfInitialAssignments()
        }

    def _formula(self, element: Any, scope: Mapping[str, Tree] | None = None) -> Tree:
        before = self.mathematics.open_ended
        with _where(element):
            tree = self.mathematics.tree(element.getMath(), scope or {})
        if self.mathematics.open_ended > before:
            self._open_ended.append(f"the {element.getElementName()} on line {element.getLine()}")
        return tree

    def _declare(self, element: Any, value: Tree, name: str = "") -> None:
        name = name or element.getId()
        with _where(element):
            if name in self.starts:
                raise InputError(f"{name!r} is defined twice")
        self.starts[name] = value
        if element.getName() not in ("", name):
            self.symbols[name] = element.getName()

    def _volume(self, species: Any) -> Tree | None:
        """The size that divides the species' amount; None unless it is a concentration."""
        compartment = self.source.getCompartment(species.getCompartment())
        is_amount = species.getHasOnlySubstanceUnits() or (
            compartment and compartment.getSpatialDimensionsAsDouble() == 0
        )
        return None if is_amount else Name(species.getCompartment())

    def _read_values(self) -> None:
        for each in self.source.getListOfCompartments():
            self._declare(each, Number(each.getSize() if each.isSetSize() else 1.0))
        for each in self.source.getListOfParameters():
            self._declare(each, _value_of(each))
        for each in self.source.getListOfSpecies():
            self._declare(each, self._start_of(each))

    def _start_of(self, species: Any) -> Tree:
        """Its initial value, converted to the amount or the concentration that it stands for."""
        volume = self._volume(species)
        if species.isSetInitialAmount():
            amount = Number(species.getInitialAmount())
            return quotient(amount, volume) if volume and amount.value else amount
        is_set = species.isSetInitialConcentration()
        concentration = Number(species.getInitialConcentration() if is_set else math.nan)
        if volume or concentration.value == 0:
            return concentration
        return of("product", concentration, Name(species.getCompartment()))

    def _read_reactions(self) -> None:
        reactions = list(self.source.getListOfReactions())
        laws = [reaction.getKineticLaw() for reaction in reactions]
        uses = Counter(local.getId() for law in laws if law for local in _locals(law))
        taken = {*self.starts, *_reaction_ids(reactions), TIME}
        flows = defaultdict(list)
        for reaction, law in zip(reactions, laws, strict=True):
            if law is None or reaction.getFast():
                _refuse(reaction, "a reaction that is fast, or has no kinetic law")
            scope = {}
            for local in _locals(law):
                own = local.getId()
                name = own if uses[own] == 1 and own not in taken else f"{reaction.getId()}_{own}"
                while name in taken:
                    name += "_"
                taken.add(name)
                self._declare(local, _value_of(local), name)
                scope[own] = Name(name)
            self.rules[reaction.getId()] = self._formula(law, scope)
            for references, is_loss in (
                (reaction.getListOfReactants(), True),
                (reaction.getListOfProducts(), False),
            ):
                for reference in references:
                    term = of("product", *self._stoichiometry(reference), Name(reaction.getId()))
                    flows[reference.getSpecies()].append(of("negative", term) if is_loss else term)
        if strangers := flows.keys() - self.species.keys():
            raise LineError(f"a reaction names the unknown species {min(strangers)!r}")
        for name, species in self.species.items():
            if flows[name] and not (species.getBoundaryCondition() or species.getConstant()):
                factor = species.getConversionFactor() or self.source.getConversionFactor()
                total, volume = of("sum", *flows[name]), self._volume(species)
                rate = of("product", Name(factor), total) if factor else total
                self.rates[name] = quotient(rate, volume) if volume else rate

    def _stoichiometry(self, reference: Any) -> list[Tree]:
        if reference.isSetStoichiometryMath():
            return [self._formula(reference.getStoichiometryMath())]
        value = reference.getStoichiometry()
        if reference.isSetId() and self.source.getLevel() > 2:
            self._declare(reference, Number(value))
            return [Name(reference.getId())]
        return [] if value == 1 or math.isnan(value) else [Number(value)]

    def _at_time_zero(self) -> tuple[dict[str, float], set[str]]:
        """Every value, and the names whose values move, or were taken from some that move."""
        trees = self.starts | self.assigned | self.rules
        values, moving = {TIME: 0.0}, set(self.rates)
        for tree in trees.values():
            check_extent(*extent(tree, {}))
        uses = {name: names_in(tree) for name, tree in trees.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            raise LineError(f"rules go round in a circle: {' -> '.join(error.args[1])}") from None
        for name in (name for name in order if name != TIME or name in trees):
            if name not in trees:
                raise LineError(f"a formula uses the unknown name {name!r}")
            values[name] = float(evaluate(at_rest(trees[name]), values))
            if uses[name] & moving:
                moving.add(name)
        return values, moving

    def _value(self, name: str, values: Mapping[str, float]) -> float | str:
        """The initial value, as a formula where it has one, so that it follows the parameters."""
        tree = self.assigned.get(name, self.starts[name])
        used = names_in(tree)
        # An initial assignment holds before time 0 too, where a delay reads it.
        is_history = name in self.rates and self.mathematics.uses_delay and TIME in used
        if not ((is_history or used - {TIME}) and all(math.isfinite(values[n]) for n in used)):
            return values[name]
        return text_of(tree, {} if is_history or TIME in self.starts else {TIME: "0"})

    def _ties(self, moving: set[str]) -> dict[str, Tree]:
        """Definitions for the constants that are assigned from others, so that they stay tied."""
        ties = {}
        for name, tree in self.assigned.items():
            used = names_in(tree)
            if name not in moving and TIME not in used:
                ties[name] = tree
            elif name not in moving and self.mathematics.uses_delay and TIME not in self.starts:
                until_start = of("min", Name(TIME), Number(0))
                ties[name] = substituted(tree, {n: Name(n) for n in used} | {TIME: until_start})
        return ties

    def _notes(self) -> list[str]:
        """Notes on what the file leaves undefined."""
        sizeless = [
            each.getId()
            for each in self.source.getListOfCompartments()
            if not (each.isSetSize() or each.getSpatialDimensionsAsDouble() == 0)
            and each.getId() not in self.assigned | self.rules
        ]
        notes = [
            f"The piecewise in {name} has no 'otherwise', so it is undefined where no case holds; "
            "it is taken as 0 there."
            for name in self._open_ended
        ]
        if sizeless:
            notes.insert(0, f"The size of {', '.join(sizeless)} is undefined, and is taken as 1.")
        return notes

    def model(self, kind: type[Kind], name: str, description: str) -> Kind:
        values, moving = self._at_time_zero()
        for species in self.species.values():
            compartment = species.getCompartment()
            is_varying = compartment in self.rates or (
                compartment in self.rules and compartment in moving
            )
            if is_varying and self._volume(species) and species.getId() not in self.rules:
                _refuse(species, "a concentration in a compartment whose size changes")
        definitions = self._ties(moving) | self.rules
        constants = [n for n in self.starts if n not in definitions and n not in self.rates]
        used = set().union(*map(names_in, (*self.rates.values(), *definitions.values())))
        if unset := [n for n in constants if n in used and not math.isfinite(values[n])]:
            raise LineError(f"{unset[0]!r} has no value")
        given = {n: self._value(n, values) for n in self.starts if math.isfinite(values[n])}
        parameters = {n: given[n] for n in constants if n in given}
        equations = {n: text_of(self.rates[n]) for n in self.starts if n in self.rates}
        declared = {*equations, *parameters, *definitions}
        return kind(
            equations,
            parameters,
            {n: text_of(tree) for n, tree in definitions.items()},
            nonnegative=[n for n in equations if n in self.species and not values[n] < 0],
            initial={n: given[n] for n in equations if n in given},
            name=name,
            description=" ".join(filter(None, [description, *announced(name, self._notes())])),
            symbols={n: meaning for n, meaning in self.symbols.items() if n in declared},
        )


def _reaction_ids(reactions: list[Any]) -> Iterator[str]:
    """The ids of the reactions and of their stoichiometries, which formulas may use too."""
    for reaction in reactions:
        for element in reaction, *reaction.getListOfReactants(), *reaction.getListOfProducts():
            yield element.getId()


def _value_of(parameter: Any) -> Number:
    return Number(parameter.getValue() if parameter.isSetValue() else math.nan)


def _locals(law: Any) -> list[Any]:
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())
