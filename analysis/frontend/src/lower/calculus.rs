//! Which calculus has which construct. The parser accepts those of all four.

use rowan::TextRange;
use stoklaim_model::Calculus::{self, PKlaim, Pepa, StoCcs, StoKlaim};

use super::Complaint;
use super::body::{Lowerer, Syntax};
use crate::project::calculus_name;
use crate::{Code, Diagnostic};

#[derive(Clone, Copy)]
pub(super) enum Construct {
    Net,
    System,
    LocalityDeclaration,
    ChannelDeclaration,
    ProcessParameters,
    Conditional,
    Replication,
    RatedAction,
    UnratedAction,
    ChannelAction,
    Activity,
    Tau,
    Weight,
    ThreadWeight,
    JoinedActions,
    Clearing,
    Guard,
    Erlang,
    NodeRate,
    Distribution,
    SelfLocality,
    LocatedAtom,
    BareAtom,
    LocatedSpecifier,
}

const KLAIMS: &[Calculus] = &[StoKlaim, PKlaim];
const NOT_PEPA: &[Calculus] = &[StoKlaim, PKlaim, StoCcs];

impl Construct {
    fn describe(self) -> (&'static str, &'static [Calculus]) {
        match self {
            Construct::Net => ("a `net`", KLAIMS),
            Construct::System => ("a `system`", &[StoCcs, Pepa]),
            Construct::LocalityDeclaration => ("a `locality`", KLAIMS),
            Construct::ChannelDeclaration => ("a `channel`", &[StoCcs]),
            Construct::ProcessParameters => ("a process with parameters", NOT_PEPA),
            Construct::Conditional => ("`if` in a process", NOT_PEPA),
            Construct::Replication => ("`sum` or `par` in a process", NOT_PEPA),
            Construct::RatedAction => ("a located action with a rate", &[StoKlaim]),
            Construct::UnratedAction => ("an action without a rate", &[PKlaim]),
            Construct::ChannelAction => ("an action on a channel", &[StoCcs]),
            Construct::Activity => ("an action that is only a name", &[Pepa]),
            Construct::Tau => ("`tau`", &[StoCcs, Pepa]),
            Construct::Weight => ("a weight", KLAIMS),
            Construct::ThreadWeight => ("a weight on an operand of `|`", &[PKlaim]),
            Construct::JoinedActions => ("a step of several actions", &[StoKlaim]),
            Construct::Clearing => ("`flush` or `kill`", &[StoKlaim]),
            Construct::Guard => ("`when`", &[StoKlaim]),
            Construct::Erlang => ("`erlang`", &[StoKlaim]),
            Construct::NodeRate => ("a rate on a node", &[PKlaim]),
            Construct::Distribution => ("a mapping to a distribution", &[PKlaim]),
            Construct::SelfLocality => ("`self`", KLAIMS),
            Construct::LocatedAtom => ("an atom with `@`", KLAIMS),
            Construct::BareAtom => ("an atom without `@`", &[StoCcs, Pepa]),
            Construct::LocatedSpecifier => ("a located action", KLAIMS),
        }
    }

    /// What to write in its place.
    fn advice(self, calculus: Calculus) -> &'static str {
        use Construct::*;
        match (self, calculus) {
            (Net, _) => "compose the processes directly, as in `system = P | Q;`",
            (System, _) => "put the processes at sites, as in `net = a :: P || b :: Q;`",
            (LocalityDeclaration | SelfLocality, _) => "this calculus has no sites",
            (ChannelDeclaration, Pepa) => "PEPA's actions need no declaration",
            (ChannelDeclaration, _) => {
                "processes meet through tuples here; declare their tags with `value`"
            }
            (ProcessParameters | Conditional | Replication, _) => {
                "write one definition for each case, and `P[n]` for copies"
            }
            (ThreadWeight, _) => "to draw one of the processes, join them with `+`",
            (JoinedActions, _) => "write the actions one after the other, with `.` between them",
            (Clearing, _) => "take tuples one by one with `in`, and let a thread end itself",
            (Guard, _) => {
                "put an `if` before the prefix; it can test parameters, but not the state"
            }
            (Erlang, _) => "write the phases as prefixes, one after the other",
            (Weight | Distribution, _) => {
                "the rates of the actions decide between alternatives here"
            }
            (LocatedAtom, _) => "name the process alone, as in `Busy` or `count(Busy)`",
            (BareAtom, _) => "say where, as in `Q@site` or `<T>@_`",
            (LocatedSpecifier, _) => "list the names of actions, or `tau`",
            (_, StoKlaim) => {
                "an action is `out`, `in`, `read`, `eval`, `newloc`, `flush` or `kill` with a rate, as in `(out(T)@self, 2)`, or `busy(2)`"
            }
            (_, PKlaim) => {
                "write the action bare, as in `out(T)@self.P`, and the rate on its site, as in `a ::^2 P`"
            }
            (_, StoCcs) => "a prefix is `(a!, rate)`, `(a?, weight)` or `(tau, rate)`",
            (_, Pepa) => "a prefix is `(action, rate)`",
        }
    }
}

impl Lowerer<'_> {
    /// Reports a construct that the model's calculus lacks.
    pub fn allows(&mut self, construct: Construct, node: &impl Syntax) -> bool {
        let (_, homes) = construct.describe();
        if homes.contains(&self.calculus) {
            return true;
        }
        // A declaration that is written in another calculus is one mistake.
        if self.foreign.replace(homes) != Some(homes) {
            self.refuse(construct, node.range());
        }
        false
    }

    /// Reports a kind of declaration that the model's calculus lacks.
    pub fn allows_declaration(&mut self, construct: Construct, keyword: TextRange) {
        let (_, homes) = construct.describe();
        if !homes.contains(&self.calculus) {
            self.refuse(construct, keyword);
        }
    }

    fn refuse(&mut self, construct: Construct, range: TextRange) {
        let (what, homes) = construct.describe();
        let names: Vec<_> = homes.iter().copied().map(calculus_name).collect();
        let message = format!(
            "{what} belongs to {}, but this model is in {}",
            names.join(" and "),
            calculus_name(self.calculus)
        );
        let diagnostic = Diagnostic::new(Code::Syntax, self.span(range), message)
            .with_help(construct.advice(self.calculus));
        let can_be_named =
            matches!(homes[0], PKlaim | StoCcs) && !matches!(construct, Construct::BareAtom);
        self.report(Complaint { home: can_be_named.then_some(homes[0]), ..diagnostic.into() });
    }
}
