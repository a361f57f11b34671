//! The keywords and snippets for each place.

use stoklaim_frontend::{Expected, has_sites};
use stoklaim_model::Calculus::{self, PKlaim, Pepa, StoCcs, StoKlaim};

use super::place::{Place, Surroundings};

/// A label, and its snippet; a keyword has an empty one.
pub(super) type Entry = (&'static str, &'static str);

const DECLARATIONS: &[Entry] = &[
    ("process", "process ${1:Name} = ${2:nil};"),
    ("rate", "rate ${1:name} = ${2:1};"),
    ("shared rate", "shared rate ${1:name} = ${2:1};"),
    ("const", "const ${1:N} = ${2:1};"),
    ("value", "value ${1:NAME};"),
    ("formula", "formula ${1:name} = ${2:P=? [ F<=${3:1} ${4:true} ]};"),
    ("assert", "assert ${1:name} = ${2:P>=${3:0.9} [ F ${4:true} ]};"),
    ("sweep", "sweep ${1:name} = P=? [ F<=t ${2:true} ] for t in ${3:1}..${4:10};"),
    ("import", "import \"${1:model.sk}\";"),
    ("calculus", "calculus ${1:pklaim};"),
];
const NETS: &[Entry] =
    &[("locality", "locality ${1:name};"), ("net", "net = ${1:site} :: ${2:nil};")];
const SYSTEMS: &[Entry] = &[("channel", "channel ${1:name};"), ("system", "system = ${1:nil};")];
const PEPA_DEFINITIONS: &[Entry] = &[
    ("process", "${1:Name} = (${2:action}, ${3:1.0}).${1:Name};"),
    ("rate", "${1:name} = ${2:1.0};"),
];

const BARE_ACTIONS: &[Entry] = &[
    ("out", "out(${1:field})@${2:self}"),
    ("in", "in(${1:field})@${2:self}"),
    ("read", "read(${1:field})@${2:self}"),
    ("eval", "eval(${1:nil})@${2:self}"),
    ("newloc", "newloc(!${1:site})"),
];
const RATED_ACTIONS: &[Entry] = &[
    ("out", "(out(${1:field})@${2:self}, ${3:1})"),
    ("in", "(in(${1:field})@${2:self}, ${3:1})"),
    ("read", "(read(${1:field})@${2:self}, ${3:1})"),
    ("eval", "(eval(${1:nil})@${2:self}, ${3:1})"),
    ("newloc", "(newloc(!${1:site}), ${2:1})"),
    ("busy", "busy(${1:1})"),
    ("flush", "(flush(${1:field})@${2:self}, ${3:1})"),
    ("kill", "(kill(${1:Process})@${2:self}, ${3:1})"),
    ("in & out", "(in(${1:field})@${2:self} & out(${3:field})@${4:self}, ${5:1})"),
    ("busy when", "busy(${1:1} when ${2:true})"),
    ("crash", "(kill@self & flush@self, ${1:1})"),
    ("timeout", "busy(erlang(${1:8}, ${2:1}))"),
    ("weighted sum", "([${1:0.5}] ${2:nil} + [${3:0.5}] ${4:nil})"),
];
const CLEARING_ACTIONS: &[Entry] =
    &[("flush", "flush(${1:field})@${2:self}"), ("kill", "kill(${1:Process})@${2:self}")];
const CLEARING_SPECIFIERS: &[Entry] =
    &[("flush", "${1:_}: flush@${2:_}"), ("kill", "${1:_}: kill@${2:_}")];
const ERLANG: &[Entry] = &[("erlang", "erlang(${1:8}, ${2:1})")];
const NEARBY_ATOMS: &[Entry] = &[("<tuple>@place", "<${1:_}>@${2:self}")];
const CHANNEL_ACTIONS: &[Entry] = &[
    ("send", "(${1:channel}!, ${2:1})"),
    ("receive", "(${1:channel}?, ${2:1})"),
    ("tau", "(tau, ${1:1})"),
];
const TERMS: &[Entry] = &[
    ("nil", ""),
    ("if", "if ${1:true} then ${2:nil} else ${3:nil}"),
    ("sum", "sum ${1:i} in ${2:1}..${3:2} { ${4:nil} }"),
    ("par", "par ${1:i} in ${2:1}..${3:2} { ${4:nil} }"),
];
const PEPA_TERMS: &[Entry] = &[("Stop", ""), ("prefix", "(${1:action}, ${2:1.0}).")];
const NODES: &[Entry] =
    &[("for", "for ${1:i} in ${2:1}..${3:2} { ${4:site}[${1:i}] :: ${5:nil} }")];

const SPECIFIERS: &[Entry] = &[
    ("out", "${1:_}: out(${2:_})@${3:_}"),
    ("in", "${1:_}: in(${2:_})@${3:_}"),
    ("read", "${1:_}: read(${2:_})@${3:_}"),
    ("eval", "${1:_}: eval(${2:_})@${3:_}"),
    ("newloc", "${1:_}: newloc(${2:_})"),
];
const QUERIES: &[Entry] = &[
    ("P=? [ F<=t … ]", "P=? [ F<=${1:1} ${2:true} ]"),
    ("P=? [ … U … ]", "P=? [ ${1:true} U ${2:true} ]"),
    ("P>=p [ … ]", "P>=${1:0.9} [ ${2:F true} ]"),
    ("S=? [ … ]", "S=? [ ${1:true} ]"),
    ("R{…}=? [ S ]", "R{${1:1}}=? [ ${2:S} ]"),
    ("throughput", "throughput{${1:any}}"),
    ("forall", "forall ${1:i} in ${2:1}..${3:2} { ${4:true} }"),
    ("exists", "exists ${1:i} in ${2:1}..${3:2} { ${4:true} }"),
    ("with", "with ${1:name} = ${2:1} { ${3:true} }"),
    ("find", "find ${1:x} in [${2:0}, ${3:100}] { ${4:true} }"),
    ("percentile", "find t in [0, ${1:100}] { P>=${2:0.99} [ F<=t ${3:true} ] }"),
    ("deadlock", ""),
    ("finished", ""),
];
const ATOMS: &[Entry] =
    &[("<tuple>@site", "<${1:_}>@${2:_}"), ("sum over matches", "sum <!${1:n}>@${2:_} { ${1:n} }")];
const PATHS: &[Entry] =
    &[("F", "F<=${1:1} ${2:true}"), ("G", "G<=${1:1} ${2:true}"), ("X", "X ${1:true}")];
const MEASURES: &[Entry] = &[
    ("S", ""),
    ("I=t", "I=${1:1}"),
    ("C<=t", "C<=${1:1}"),
    ("F", "F ${1:true}"),
    ("after", "after {${1:any}}"),
    ("min", "min ${1:true}"),
    ("max", "max ${1:true}"),
];
const CONDITIONAL: &[Entry] = &[("if", "if ${1:true} then ${2:1} else ${3:0}")];
const TRUTHS: &[Entry] = &[("true", ""), ("false", "")];
const SELF: &[Entry] = &[("self", "")];
const TAU: &[Entry] = &[("tau", "")];

pub(super) fn entries(
    surroundings: &Surroundings,
    calculus: Calculus,
    in_pepa_file: bool,
) -> Vec<Entry> {
    let Surroundings { place, in_formula, in_timing, .. } = *surroundings;
    let is_stoklaim = calculus == StoKlaim;
    let only = |condition: bool, entries: &'static [Entry]| if condition { entries } else { &[] };
    let located = has_sites(calculus);
    let terms = match calculus {
        _ if in_pepa_file => [PEPA_TERMS, &[]],
        StoKlaim => [RATED_ACTIONS, TERMS],
        PKlaim => [BARE_ACTIONS, TERMS],
        StoCcs => [CHANNEL_ACTIONS, TERMS],
        Pepa => [&TERMS[..1], &PEPA_TERMS[1..]],
    };
    let formulas = [QUERIES, only(located, ATOMS), TRUTHS, CONDITIONAL].concat();
    match place {
        Place::Declaration if in_pepa_file => PEPA_DEFINITIONS.to_vec(),
        Place::Declaration => {
            [DECLARATIONS, only(located, NETS), only(calculus == StoCcs, SYSTEMS)].concat()
        }
        Place::Calculus => vec![("stoklaim", ""), ("pklaim", ""), ("stoccs", "")],
        Place::Sort => stoklaim_syntax::SORTS.map(|sort| (sort, "")).to_vec(),
        Place::Action { is_certain } => {
            let actions = if located { BARE_ACTIONS } else { TAU };
            [actions, only(is_stoklaim, CLEARING_ACTIONS), only(!is_certain, terms[1])].concat()
        }
        Place::Specifier => {
            let actions = if located { SPECIFIERS } else { TAU };
            let any = &[("any", ""), ("any except", "")];
            [actions, only(is_stoklaim, CLEARING_SPECIFIERS), any].concat()
        }
        Place::Path => [PATHS, &formulas].concat(),
        Place::Measure => MEASURES.to_vec(),
        Place::Name(Expected::Process) if in_formula || in_timing => vec![("nil", "")],
        Place::Name(Expected::Process) => terms.concat(),
        Place::Name(Expected::Formula) => formulas,
        Place::Name(Expected::Target) => only(!in_formula, SELF).to_vec(),
        Place::Node => NODES.to_vec(),
        Place::Name(Expected::Rate | Expected::Operand) if in_pepa_file => {
            [&[("infty", "")], CONDITIONAL].concat()
        }
        Place::Name(Expected::Rate) => {
            [only(is_stoklaim && in_timing, ERLANG), CONDITIONAL].concat()
        }
        Place::Name(Expected::Operand) if is_stoklaim && in_timing => {
            [NEARBY_ATOMS, SELF, TRUTHS, CONDITIONAL].concat()
        }
        Place::Name(Expected::Operand | Expected::Data | Expected::TemplateField) => {
            [only(located, SELF), TRUTHS, CONDITIONAL].concat()
        }
        Place::Continuation if in_pepa_file => Vec::new(),
        Place::Continuation if is_stoklaim && in_timing => {
            ["when", "then", "else", "in", "step", "if"].map(|word| (word, "")).to_vec()
        }
        Place::Continuation if in_formula => {
            ["U", "for", "in", "step", "if", "then", "else"].map(|word| (word, "")).to_vec()
        }
        Place::Continuation => {
            ["then", "else", "in", "step", "if", "as"].map(|word| (word, "")).to_vec()
        }
        Place::Name(_) | Place::NewName | Place::Unknown => Vec::new(),
    }
}

/// A snippet with each placeholder left at its default.
pub(super) fn plain(snippet: &str) -> String {
    let (mut text, mut is_placeholder) = (String::new(), Vec::new());
    let mut characters = snippet.chars();
    while let Some(character) = characters.next() {
        match character {
            '$' => is_placeholder.push(characters.any(|it| it == ':')),
            '{' => {
                is_placeholder.push(false);
                text.push('{');
            }
            '}' if is_placeholder.pop() == Some(true) => {}
            other => text.push(other),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use stoklaim_syntax::{Language, parse};

    use super::*;

    #[test]
    fn every_snippet_parses_in_its_place() {
        let places = [
            ("#", [DECLARATIONS, NETS, SYSTEMS].concat()),
            ("process A = #;", [BARE_ACTIONS, RATED_ACTIONS, CHANNEL_ACTIONS, TERMS].concat()),
            ("process A = (out(1)@self & #, 1);", CLEARING_ACTIONS.to_vec()),
            ("process A = busy(#);", [ERLANG, NEARBY_ATOMS].concat()),
            ("net = #;", NODES.to_vec()),
            ("formula f = #;", [QUERIES, ATOMS, CONDITIONAL].concat()),
            ("formula f = throughput{#};", [SPECIFIERS, CLEARING_SPECIFIERS].concat()),
            ("formula f = P=? [ # ];", PATHS.to_vec()),
            ("formula f = R{1}=? [ # ];", MEASURES.to_vec()),
        ];
        for (frame, entries) in places {
            for (_, snippet) in entries.into_iter().filter(|(_, snippet)| !snippet.is_empty()) {
                let text = frame.replace('#', &plain(snippet));
                assert_eq!(parse(&text, Language::Sk).errors(), [], "{text}");
            }
        }
    }
}
