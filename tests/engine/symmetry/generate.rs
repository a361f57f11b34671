//! Random nets with families of sites, and formulas about them. Some of their parts break the
//! symmetry, or a part of it.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub struct Dice {
    random: StdRng,
    is_pklaim: bool,
    /// How many in a hundred choices are of something that tells sites apart.
    spite: u32,
}

/// Tuples come from a pool of `<FREE>`, so every net is finite.
const ACTIONS: &[&str] = &[
    "in(FREE)@hub & out(ID, id)@hub",
    "in(FREE)@hub & out(AT, *self)@hub",
    "in(FREE)@hub & out(MARK)@self",
    "in(FREE)@hub & out(MARK)@s[peer]",
    "in(FREE)@hub & out(ID, id)@s[peer]",
    "in(FREE)@hub & out(PAIR, id, peer)@hub",
    "in(FREE)@hub & out(MARK)@mine",
    "in(MARK)@self & out(FREE)@hub",
    "in(MARK)@mine & out(FREE)@hub",
    "in(ID, id)@hub & out(FREE)@hub",
    "in(ID, !peer)@hub & out(FREE)@hub",
    "in(ID, !peer)@hub & out(FREE)@hub",
    "in(ID, !peer)@self & out(FREE)@hub",
    "in(PAIR, !peer, id)@hub & out(FREE)@hub",
    "in(AT, !u)@hub & out(MARK)@u",
    "in(ID, !x)@hub & in(ID, !peer)@hub & out(PAIR, x, peer)@hub & out(FREE)@hub",
    "in(FREE)@hub & eval(Guest(id))@s[peer]",
    "in(FREE)@hub & eval(*Guest(id))@hub",
    "read(ID, !peer)@hub",
    "read(MARK)@s[peer]",
    "read(FREE)@hub",
    "eval(nil)@self",
    "eval(nil)@self",
];
const SWEEPING: &[&str] =
    &["flush(ID, _)@hub", "flush@self", "kill(Guest)@hub", "kill(Guest(id))@s[peer]"];
const SPITEFUL: &[&str] = &[
    "in(FREE)@hub & out(MARK)@s[1]",
    "in(FREE)@hub & out(ID, 2)@hub",
    "in(ID, N)@hub & out(FREE)@hub",
    "in(FREE)@hub & out(MARK)@s[id % N + 1]",
    "in(FREE)@hub & out(ID, other(id))@hub",
    "in(!tag, !x:number)@hub & out(FREE)@hub & read(MARK)@s[min(x, 2)]",
];
const TIMINGS: &[&str] = &[
    "1",
    "2",
    "r",
    "0.5",
    "r",
    "1 when id != peer",
    "1 + count(<ID, _>@hub)",
    "1 + count(P1@_)",
    "2 when !<MARK>@s[peer]",
    "3 when count(P0(_, id)@_) < 2",
    "1 / (3 - count(P1@s[peer]))",
    "1 when forall j in 1..N { j == id | !P2@s[j] }",
    "1 + count(Both@_)",
    "erlang(2, 1)",
];
const SPITEFUL_TIMINGS: &[&str] =
    &["id", "1 when id < peer", "1 when id != 1", "1 + count(P1@s[2])", "speed(id)"];

const CONDITIONS: &[&str] = &[
    "P1@_",
    "count(P1@_) >= 2",
    "<MARK>@_",
    "<ID, _>@hub & !P2@_",
    "P0@_ -> P0@_",
    "exists k in 1..N { P1@s[k] & <MARK>@s[k] }",
    "forall k in 1..N { P0@s[k] | <ID, k>@hub }",
    "exists P1(!a, !b)@_ { a != b }",
    "exists P1(_, !b)@_ { P0@s[b] }",
    "P1@!w -> <MARK>@w",
    "exists <AT, !w>@hub { P1@w }",
    "<{!w: out(ID, _)@hub}> P1@w",
    "[{_: in(ID, !x)@hub}] P0@s[x]",
    "exists P0@!w { throughput{w: in(FREE)@hub} > 1 }",
    "exists P1@!w { <{any}> P0@w }",
    "exists k in 1..N { P>0.37 [ F<=1 P1@s[k] ] }",
    "forall P1@!w { P>0.43 [ F<=1 P0@w ] }",
    "exists P1(!a, !b)@_ { P>0.21 [ F<=1 P0@s[a] & exists P1@!w { w != s[b] & P>0.3 [ X P0@w ] } ] }",
    "exists P0@!w { <MARK>@w <- S>0.23 [ <MARK>@w ] }",
    "P1@_ -> P>0.41 [ F<=1 P1@_ ]",
    "(!X)@!w -> X@w",
    "exists (!X)@hub { P>0.3 [ F<=1 !X@hub ] }",
    "count(Both@_) > 0",
    "deadlock | finished",
    "P1@s[1]",
    "P1@s[1] & !P1@s[N]",
    "is_at(2)",
    "exists k in 1..N { is_at(k) & k != 1 }",
    "exists k in 1..2 { P1@s[k] }",
    "exists k in 1..N - 1 { P1@s[k] & P0@s[k + 1] }",
    "sum P1(!a, _)@_ { a } > 2",
    "<MARK>@box[2]",
];
const QUERIES: &[&str] = &[
    "P=? [ F<=1 (#) ]",
    "S=? [ # ]",
    "P=? [ !P2@_ U (#) ]",
    "R{count(P1@_) + (#)}=? [ C<=1 ]",
    "P=? [ F<=1 {!v: in(FREE)@hub} (P1@v | (#)) ]",
    "P=? [ F<=1 {_: in(ID, !y)@hub} P>0.33 [ F<=1 P0@s[y] & !(#) ] ]",
    "P=? [ {any except s[1]: in(FREE)@hub} F<=1 (#) ]",
    "sum m in 1..N { P=? [ F<=1 P1@s[m] & (#) ] }",
    "R{count(P0@_)}=? [ max (# | true) ]",
    "<MARK>@s[1] <- P=? [ F<=1 (#) ]",
    "sum P0@!v { with r = 2 { P=? [ F<=1 P1@v ] } }",
    "find m in 1..N { m == N | P>0.33 [ F<=1 P1@s[m] & (#) ] }",
    "sum P0@!v { find t in {1, 2, 3} { t == 3 | P>0.33 [ F<=t P1@v ] } }",
    "R{#}=? [ after {any} ]",
    "with N = 2 { P=? [ F<=1 (#) ] }",
];

impl Dice {
    pub fn new(seed: u64) -> Dice {
        let spite = [0, 0, 0, 4, 15][seed as usize % 5];
        Dice { random: StdRng::seed_from_u64(seed), is_pklaim: seed % 7 == 6, spite }
    }

    fn chance(&mut self, per_cent: u32) -> bool {
        self.random.random_ratio(per_cent, 100)
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.random_range(0..options.len())]
    }

    fn either(&mut self, usual: &[&'static str], spiteful: &[&'static str]) -> &'static str {
        if self.chance(self.spite) { self.pick(spiteful) } else { self.pick(usual) }
    }

    fn prefix(&mut self, actions: &str) -> String {
        if self.is_pklaim {
            return actions.replace(" & ", ".").replace("*Guest", "Guest");
        }
        format!("({actions}, {})", self.either(TIMINGS, SPITEFUL_TIMINGS))
    }

    fn alternative(&mut self, state: usize) -> String {
        let next = (state + 1 + self.random.random_range(0..4) / 3) % 3;
        let peer = self.either(&["peer", "peer", "id"], &["1", "if id == 2 then id else peer"]);
        if self.chance(12) {
            let range =
                self.either(&["1..N", "1..N if j != id"], &["1..2", "{1, 1, 2, 3}", "1..id"]);
            let actions = self.pick(&["in(FREE)@hub & out(MARK)@s[j]", "eval(nil)@self"]);
            let peer = self.pick(&["j", peer]);
            return format!("sum j in {range} {{ {}.P{next}(id, {peer}) }}", self.prefix(actions));
        }
        let is_sweeping = !self.is_pklaim && self.chance(6);
        let actions = self.either(if is_sweeping { SWEEPING } else { ACTIONS }, SPITEFUL);
        // A rate cannot see a binder that hides a parameter.
        let binds = actions.contains("!peer");
        let prefix = self.prefix(&actions.replace("!peer", "!p").replace("x, peer", "x, p"));
        let peer = if binds { "p" } else { peer };
        match !self.is_pklaim && self.chance(8) {
            true => format!("{prefix}.([1] P{next}(id, {peer}) + [2] P0(id, id))"),
            false => format!("{prefix}.P{next}(id, {peer})"),
        }
    }

    fn net(&mut self) -> String {
        let rate = if self.is_pklaim { "^2" } else { "" };
        let family = self.pick(&["s[k]", "s[k]", "s[k]", "s[k]", "hub"]);
        let start =
            self.either(&["P0(k, k)"], &["if k == 1 then P1(k, k) else P0(k, k)", "P0(k, 1)"]);
        let mine = self.either(&["box[k]", "hub", "self"], &["box[k % N + 1]", "box[1]", "s[N]"]);
        let extra = self.either(&["0"], &["s[2] :: <MARK>", "hub :: <ID, 1>", "s[N + 1] :: nil"]);
        let free = self.random.random_range(1..=2);
        format!(
            "net = hub ::{rate} nil || for k in 1..{free} {{ hub :: <FREE> }} || {extra}
              || for k in 1..N {{ s[k] ::{rate}{{mine -> {mine}}} nil || box[k] :: nil || {family} :: {start} }};"
        )
    }

    pub fn model(&mut self, formulas: usize) -> String {
        let size = self.pick(&["3", "3", "4"]);
        let guest = if self.is_pklaim { "out(FREE)@hub" } else { "(out(FREE)@hub, 1)" };
        let mut text = format!(
            "{} const N = {size}; value FREE, MARK, ID, AT, PAIR; locality mine; shared rate r = 1.5;
            const other(k) = if k == 1 then 2 else k; const speed(k) = if k == 3 then 2 else 1;
            process Guest(!id) = {guest}.nil; process Both = Guest(0) | Guest(0);
            formula is_at(k) = P1@s[k];\n",
            if self.is_pklaim { "calculus pklaim;" } else { "" },
        );
        for state in 0..3 {
            let count = self.random.random_range(1..=2);
            let alternatives: Vec<String> = (0..count).map(|_| self.alternative(state)).collect();
            text += &format!("process P{state}(!id, !peer) = {};\n", alternatives.join(" + "));
        }
        text += &self.net();
        for index in 0..formulas {
            let formula = self.pick(QUERIES).replace('#', self.pick(CONDITIONS));
            text += &format!("\nformula f{index} = {formula};");
        }
        text
    }

    /// A PEPA system with repeated operands, under several kinds of cooperation.
    pub fn pepa(&mut self) -> String {
        let system = self.equation(2);
        format!(
            "A = (a, 1).A1 + (c, 2).A; A1 = (b, 2).A + (a, 3).A1; B = (a, T).B1; B1 = (c, 1).B;
             C = (b, 1 + A).C1; C1 = (a, 2).C + (a, 1).C1; D = (c, 1).(A1 <> Stop);\n({system}) <a> C"
        )
    }

    fn equation(&mut self, depth: usize) -> String {
        if depth == 0 || self.chance(35) {
            return self.pick(&["A", "A", "A1", "B", "C", "D", "A[2]", "C[2][a]"]).to_owned();
        }
        let operator = self.pick(&[" <> ", " <> ", " <a> ", " <b> ", " <a, c> "]);
        let repeated = self.equation(depth - 1);
        let other = self.equation(depth.min(2) - 1);
        let shape = self.pick(&["xx", "xyx", "xxx", "yxx", "xy"]);
        let operands = shape.chars().map(|it| if it == 'x' { &repeated[..] } else { &other[..] });
        let chain = operands.collect::<Vec<_>>().join(operator);
        if self.chance(15) { format!("(({chain}) / {{b}})") } else { format!("({chain})") }
    }
}
