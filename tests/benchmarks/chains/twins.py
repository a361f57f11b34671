"""The benchmark chains, each written once for stoklaim-lsp and once in PRISM's language for Storm."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Twin:
    arguments: list[str]
    """What to give `stoklaim-lsp --check`."""
    prism: str
    properties: str
    """A time-bounded query and a long-run one, as in the .sk file."""


def module(name: str, variables: list[str], commands: list[str]) -> str:
    lines = "".join(f"  {line};\n" for line in variables + commands)
    return f"module {name}\n{lines}endmodule\n"


def sized(model: str, constant: str, size: int) -> list[str]:
    return [str(HERE / f"{model}.sk"), "--const", f"{constant}={size}"]


def ring(jobs: int, _folder: Path) -> Twin:
    variables, commands = [], []
    for k in range(6):
        after = (k + 1) % 6
        variables += [f"q{k} : [0..{jobs}] init {jobs if k == 0 else 0}", f"b{k} : bool"]
        commands += [
            f"[] !b{k} & q{k}>0 -> 10 : (b{k}'=true) & (q{k}'=q{k}-1)",
            f"[] b{k} -> {1 + k / 4} : (b{k}'=false) & (q{after}'=q{after}+1)",
        ]
    prism = module("ring", variables, commands) + 'rewards "q" true : q0; endrewards'
    return Twin(sized("ring", "J", jobs), prism, "P=? [F<=10 q3>=4]; R=? [S]")


def swarm(width: int, _folder: Path) -> Twin:
    def agent(k: int) -> str:
        moves = [
            f"[] y{k}>1 -> {k} : (y{k}'=y{k}-1)",
            f"[] y{k}<3 -> 1 : (y{k}'=y{k}+1)",
            f"[] x{k}<{width} -> 2 : (x{k}'=x{k}+1)",
            f"[] x{k}>1 -> {k / 2} : (x{k}'=x{k}-1)",
        ]
        return module(f"a{k}", [f"x{k} : [1..{width}]", f"y{k} : [1..3]"], moves)

    def agents_at(n: int) -> str:
        return "+".join(f"(x{k}={n} & y{k}={n} ? 1 : 0)" for k in range(1, 7))

    properties = f"P=? [F<=2 {agents_at(2)}>=4]; S=? [{agents_at(1)}>=2]"
    return Twin(sized("swarm", "W", width), "".join(agent(k) for k in range(1, 7)), properties)


def tandem(c: int, _folder: Path) -> Twin:
    commands = [
        f"[] a<{c} -> {4 * c} : (a'=a+1)",
        "[] a>0 & p=1 -> 0.2 : (p'=2)",
        "[] b>0 -> 4 : (b'=b-1)",
        f"[] a>0 & b<{c} -> (p=1 ? 1.8 : 2) : (a'=a-1) & (p'=1) & (b'=b+1)",
    ]
    prism = module("tandem", [f"a : [0..{c}]", "p : [1..2]", f"b : [0..{c}]"], commands)
    return Twin(sized("tandem", "c", c), prism, f"P=? [F<=0.25 a={c}]; S=? [b>0]")


def kanban(cards: int, _folder: Path) -> Twin:
    variables, commands = [], []
    for k, speed in enumerate([1.2, 1.4, 1.3, 1.1], start=1):
        # Parts at the machine, faulty parts and finished ones; the other cards are free.
        variables += [f"{kind}{k} : [0..{cards}]" for kind in "pfd"]
        commands += [
            f"[] p{k}>0 -> {0.7 * speed} : (p{k}'=p{k}-1) & (d{k}'=d{k}+1)",
            f"[] p{k}>0 -> {0.3 * speed} : (p{k}'=p{k}-1) & (f{k}'=f{k}+1)",
            f"[] f{k}>0 -> 0.3 : (f{k}'=f{k}-1) & (p{k}'=p{k}+1)",
        ]
    free = {k: f"p{k}+f{k}+d{k}<{cards}" for k in range(1, 5)}
    commands += [
        f"[] {free[1]} -> 1 : (p1'=p1+1)",
        f"[] d1>0 & {free[2]} & {free[3]} -> 0.4 : (d1'=d1-1) & (p2'=p2+1) & (p3'=p3+1)",
        f"[] d2>0 & d3>0 & {free[4]} -> 0.5 : (d2'=d2-1) & (d3'=d3-1) & (p4'=p4+1)",
        "[] d4>0 -> 0.9 : (d4'=d4-1)",
    ]
    prism = module("kanban", variables, commands) + f'rewards "entries" {free[1]} : 1; endrewards'
    return Twin(sized("kanban", "t", cards), prism, "P=? [F<=10 d4>0]; R=? [S]")


def polling(n: int, folder: Path) -> Twin:
    """The cyclic polling system of Ibe and Trivedi, in PEPA."""
    pepa, server, stations = f"lambda = 1 / {n};\n", [], ""
    for k in range(1, n + 1):
        after = k % n + 1
        pepa += (
            f"Poll{k} = (skip{k}, 200).Poll{after} + (find{k}, 200).Serve{k};\n"
            f"Serve{k} = (serve{k}, 1).Poll{after};\n"
            f"Empty{k} = (arrive, lambda).Full{k} + (skip{k}, infty).Empty{k};\n"
            f"Full{k} = (find{k}, infty).Full{k} + (serve{k}, infty).Empty{k};\n"
        )
        server += [
            f"[skip{k}] s={k} & a=0 -> 200 : (s'={after})",
            f"[find{k}] s={k} & a=0 -> 200 : (a'=1)",
            f"[serve{k}] s={k} & a=1 -> 1 : (s'={after}) & (a'=0)",
        ]
        commands = [
            f"[] !f{k} -> 1/{n} : (f{k}'=true)",
            f"[skip{k}] !f{k} -> true",
            f"[find{k}] f{k} -> true",
            f"[serve{k}] f{k} -> (f{k}'=false)",
        ]
        stations += module(f"station{k}", [f"f{k} : bool"], commands)
    empties = " <> ".join(f"Empty{k}" for k in range(1, n + 1))
    (folder / "polling.pepa").write_text(f"{pepa}Poll1 <*> ({empties})\n")
    (folder / "polling.sk").write_text(
        'import "polling.pepa";\nformula bounded = P=? [ F<=2 Serve1 ];\nformula long_run = S=? [ Full1 & !Serve1 ];\n'
    )
    prism = module("server", [f"s : [1..{n}]", "a : [0..1]"], server) + stations
    return Twin([str(folder / "polling.sk")], prism, "P=? [F<=2 s=1 & a=1]; S=? [f1 & !(s=1 & a=1)]")


MODELS: dict[str, tuple[Callable[[int, Path], Twin], int]] = {
    "ring": (ring, 16),
    "swarm": (swarm, 3),
    "tandem": (tandem, 255),
    "polling": (polling, 14),
    "kanban": (kanban, 4),
}
"""Each model with its usual size."""

HEADLINE = ["ring", "swarm", "tandem", "polling"]
"""The models that are run when none is named."""
