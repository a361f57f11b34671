//! From the tree of one declaration to its code.
//!
//! Lowering sees nothing but the declaration and its vocabulary. The ids in the code are positions
//! in that vocabulary, which `link` replaces, and the ranges are relative to the declaration's
//! start. It reports what is wrong with a name or a construct where it stands, and leaves the rest
//! to the checks.

mod action;
mod body;
mod calculus;
mod decimal_comma;
mod design;
mod expr;
mod formula;
mod functional_rate;
mod item;
mod name;
mod net;
mod pattern;
mod step;
mod table;
mod term;

use std::sync::Arc;

use rowan::TextRange;
use stoklaim_model::{ActionSpec, Body, Calculus, ExprId, FormulaKind, Net, TermId, VarId};

pub(crate) use self::body::built_in;
pub(crate) use self::table::{Local, LocalOccurrence};
use crate::analysis::Request;
use crate::block::Block;
use crate::database::Db;
use crate::declaration::{Declaration, declarations};
use crate::lints::lint;
use crate::{Binding, Diagnostic, Expected};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Lowered {
    pub definition: Definition,
    pub ranges: CodeRanges,
    /// The named variables, in the order of their [`Local`]s, which follow the vocabulary's. One
    /// that stands for the constant which it overrides has none.
    pub bindings: Vec<Option<Binding>>,
    /// In the order of the text.
    pub occurrences: Vec<LocalOccurrence>,
    pub unresolved: Vec<Unresolved<TextRange>>,
    pub complaints: Vec<Complaint>,
}

/// What a declaration says, with no spans.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Definition {
    pub root: Root,
    pub params: Vec<VarId>,
    /// Its variables have only the sorts that their binders fix. What could not be lowered is a
    /// [`hole`](crate::draft::hole).
    pub body: Body,
    /// The cooperations written `<*>`, whose sets are still empty.
    pub wildcards: Vec<TermId>,
    /// The specifiers of all its action sets, which have no ids of their own.
    pub specifiers: Vec<ActionSpec>,
    /// It has a hole, a syntax error, or any other error that lowering found.
    pub is_broken: bool,
    /// It has a syntax error.
    pub is_garbled: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Root {
    /// It only declares names, or imports them.
    #[default]
    Nothing,
    Constant {
        value: ExprId,
        is_rate: bool,
    },
    Process(TermId),
    Net(Net),
    Formula(FormulaKind, ExprId),
}

/// Where the parts of a [`Definition`] are written.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct CodeRanges {
    /// The names that it declares, or else its first token.
    pub names: Vec<TextRange>,
    pub exprs: Vec<TextRange>,
    pub terms: Vec<TextRange>,
    pub variables: Vec<TextRange>,
    /// The names in each cooperation set.
    pub shared_actions: Vec<(TermId, Vec<TextRange>)>,
    /// Each mapping, by its first target.
    pub mappings: Vec<(ExprId, TextRange)>,
    pub specifiers: Vec<TextRange>,
    /// Each rate that names something which its own step also binds.
    pub hidden_binders: Vec<HiddenBinder>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct HiddenBinder {
    /// The name in the rate.
    pub used: TextRange,
    pub binder: TextRange,
    pub is_in_erlang: bool,
}

/// A name that means nothing where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unresolved<Location = crate::Span> {
    pub name: Arc<str>,
    pub span: Location,
    /// The declaration around it.
    pub item: Location,
    pub expected: Expected,
    /// How many arguments or indices follow it.
    pub arguments: usize,
}

/// A diagnostic with relative ranges, and what can be added to it only from outside the
/// declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Complaint {
    pub diagnostic: Diagnostic,
    /// A word of the vocabulary whose declaration it points to.
    pub about: Option<Local>,
    /// The calculus that would allow what it refuses.
    pub home: Option<Calculus>,
}

impl From<Diagnostic> for Complaint {
    fn from(diagnostic: Diagnostic) -> Complaint {
        Complaint { diagnostic, about: None, home: None }
    }
}

#[salsa::tracked]
pub(crate) fn lower<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Arc<Lowered> {
    let text = &declaration.source(db).text;
    let mut lowered = body::Lowerer::new(db, declaration).declaration(text.form, &text.syntax());
    let warnings = lint(declaration.file(db), declaration.calculus(db), text, &lowered);
    lowered.complaints.extend(warnings.into_iter().map(Complaint::from));
    Arc::new(lowered)
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct LoweredBlock {
    pub members: Arc<Vec<Arc<Lowered>>>,
    /// The positions of those that have something to report.
    pub reporting: Vec<usize>,
}

#[salsa::tracked(no_eq)]
pub(crate) fn lower_block<'db>(
    db: &'db dyn Db,
    request: Request<'db>,
    block: Block<'db>,
) -> LoweredBlock {
    let declarations = declarations(db, request, block).iter();
    let members: Vec<_> = declarations.map(|&declaration| lower(db, declaration).clone()).collect();
    let is_silent = |lowered: &Lowered| {
        lowered.complaints.is_empty()
            && lowered.unresolved.is_empty()
            && lowered.ranges.hidden_binders.is_empty()
    };
    let reporting = (0..members.len()).filter(|&member| !is_silent(&members[member])).collect();
    LoweredBlock { members: Arc::new(members), reporting }
}
