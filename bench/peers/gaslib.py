"""Reads a gas case as lipsolve does, for a peer solver. Units are bar, kg/s and SI."""

import math
import tomllib
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean

# value * factor + offset
UNITS = {
    "barg": (1, 1.01325),
    "Pa": (1e-5, 0),
    "mm": (1e-3, 0),
    "cm": (1e-2, 0),
    "km": (1e3, 0),
    "Celsius": (1, 273.15),
    "m_cube_per_hour": (1 / 3600, 0),
    "1000m_cube_per_hour": (1 / 3.6, 0),
}


@dataclass
class Settings:
    """The [gas] table."""

    network: str = ""
    scenario: str = ""
    law: str = "euler"
    stations: str = "switched"
    boost: tuple[float, float] = (0, math.inf)
    scale: float = 1
    density: float = 0
    sound: float = 0


@dataclass
class Node:
    """A junction with the ranges of its pressure and its inflow."""

    low: float
    high: float
    inflow: list[float]
    entry: bool


@dataclass
class Arc:
    """A connection with its quantities by GasLib's names."""

    kind: str
    tail: str
    head: str
    values: dict[str, float]


@dataclass
class Network:
    """A network under one scenario, with the means of its gas constants."""

    gas: dict[str, float]
    nodes: dict[str, Node] = field(default_factory=dict)
    arcs: list[Arc] = field(default_factory=list)


def read_settings(files: list[str], assignments: list[str]) -> Settings:
    """Returns the settings of a model file or a .net file, with `--set gas.KEY=VALUE` laid over them."""
    first = Path(files[0])
    if first.suffix == ".toml":
        table = tomllib.loads(first.read_text())["gas"]
        table |= {key: str(first.parent / table[key]) for key in ("network", "scenario") if key in table}
    else:
        table = dict(zip(("network", "scenario"), files, strict=False))
    for assignment in assignments:
        key, value = assignment.removeprefix("gas.").split("=", 1)
        table[key] = value if key in ("law", "stations") else tomllib.loads(f"v = {value}")["v"]
    settings = Settings(**table)
    if not settings.scenario:
        (only,) = Path(settings.network).parent.glob("*.scn")
        settings.scenario = str(only)
    return settings


def name_of(element: ET.Element) -> str:
    """Returns an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def quantity(element: ET.Element) -> float:
    """Returns an element's value in this module's units; flows are still volumes."""
    factor, offset = UNITS.get(element.get("unit", ""), (1, 0))
    return float(element.attrib["value"]) * factor + offset


def read_network(settings: Settings) -> Network:
    """Reads the network and its scenario."""
    found = [e for e in ET.parse(settings.network).iter() if "id" in e.attrib]
    described = [(e, {name_of(child): quantity(child) for child in e}) for e in found]
    sources = [values for e, values in described if name_of(e) == "source"]
    network = Network({key: mean(values[key] for values in sources) for key in sources[0]})
    density = settings.density or network.gas["normDensity"]
    for e, values in described:
        flow = [values.get(key, 0) * density for key in ("flowMin", "flowMax")]
        if "from" in e.attrib:
            values["flowMin"], values["flowMax"] = flow
            network.arcs.append(Arc(name_of(e), e.attrib["from"], e.attrib["to"], values))
        else:
            network.nodes[e.attrib["id"]] = Node(
                values["pressureMin"], values["pressureMax"], flow, name_of(e) == "source"
            )
    for e in ET.parse(settings.scenario).iterfind(".//{*}node"):
        nominate(network.nodes[e.attrib["id"]], e, settings.scale * density)
    balance(list(network.nodes.values()))
    return network


def nominate(node: Node, element: ET.Element, flow_factor: float) -> None:
    """Applies what a scenario says of a node."""
    node.entry = element.get("type") == "entry"
    for child in element:
        lower, upper = child.get("bound") != "upper", child.get("bound") != "lower"
        value = quantity(child)
        if name_of(child) == "pressure":
            node.low, node.high = max(node.low, value * lower), min(node.high, value if upper else math.inf)
        elif name_of(child) == "flow":
            node.inflow = [
                value * flow_factor if given else old for given, old in zip((lower, upper), node.inflow, strict=True)
            ]


def balance(nodes: list[Node]) -> None:
    """Scales the entries to meet the demand, and turns the flows at exits into inflows."""
    supply, demand = (
        [sum(n.inflow[end] for n in nodes if n.entry == entry) for end in (0, 1)] for entry in (True, False)
    )
    factor = demand[1] / supply[0] if supply[0] > demand[1] else demand[0] / supply[1] if supply[1] < demand[0] else 1
    for node in nodes:
        low, high = node.inflow
        node.inflow = [low * factor, high * factor] if node.entry else [-high, -low]
