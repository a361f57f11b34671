//! How names and values are shown, in hovers, completions, hints and signatures alike.

use std::ops::Range;

use stoklaim_frontend::{Binder, Database, File, Meaning, Names, SourceMap, Span, Symbol};
use stoklaim_model::{
    Calculus, Code, Evaluator, ExprId, Number, Owner, Program, Sort, Value, VarId,
};
use stoklaim_syntax::Language;

use crate::{markdown, tokens};

/// The longest piece of code that is quoted whole.
const LONGEST_QUOTE: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    Constant,
    Rate,
    Value,
    Locality,
    Site,
    /// A channel or a PEPA action.
    Action,
    Process,
    Formula,
    Net,
    Parameter,
    Binder,
    Function,
}

impl SymbolKind {
    pub(crate) fn of(meaning: &Meaning) -> SymbolKind {
        match meaning {
            Meaning::Constant(_) => SymbolKind::Constant,
            Meaning::Rate { .. } => SymbolKind::Rate,
            Meaning::Value => SymbolKind::Value,
            Meaning::Locality(_) => SymbolKind::Locality,
            Meaning::Site(_) => SymbolKind::Site,
            Meaning::Action(_) => SymbolKind::Action,
            Meaning::Process(_) => SymbolKind::Process,
            Meaning::Formula(_) | Meaning::Sweep(_) => SymbolKind::Formula,
            Meaning::Variable(binding) if binding.binder == Binder::Parameter => {
                SymbolKind::Parameter
            }
            Meaning::Variable(_) => SymbolKind::Binder,
        }
    }
}

/// A model as far as it is understood, with the values of its constants.
pub(crate) struct Model<'db> {
    pub db: &'db Database,
    pub names: &'db Names,
    pub program: &'db Program,
    pub sources: &'db SourceMap,
    pub evaluator: Evaluator,
}

impl<'db> Model<'db> {
    pub fn new(db: &'db Database, root: File) -> Self {
        let (program, sources) = db.partial_program(root);
        Model { db, names: db.names(root), program, sources, evaluator: Evaluator::default() }
    }

    pub fn calculus(&self) -> Calculus {
        self.program.system.calculus
    }

    pub fn text(&self, span: Span) -> &'db str {
        &self.db.text(span.file)[span.range]
    }

    /// The value of an expression that depends on no variable and no state.
    pub fn value(&mut self, owner: Owner, expr: ExprId) -> Option<Value> {
        let code = Code::new(self.program, owner);
        self.evaluator.evaluate(code, &mut code.frame(&[], &[]), expr).ok()
    }

    /// The value of a constant or a rate.
    pub fn constant(&mut self, symbol: &Symbol) -> Option<Value> {
        let owner @ Owner::Constant(id) = symbol.owner()? else { return None };
        self.value(owner, self.program.system.constants[id.index()].value)
    }

    pub fn show(&self, value: Value) -> String {
        value.as_number().map_or_else(|| self.evaluator.show(self.program, value), rounded)
    }

    pub fn sort(&self, owner: Owner, variable: VarId) -> Option<Sort> {
        self.program.body(owner)[variable].sort
    }

    /// The comments on its declaration, in Markdown.
    pub fn doc(&self, symbol: &Symbol) -> Option<String> {
        let is_declared = !matches!(symbol.meaning, Meaning::Variable(_) | Meaning::Site(_));
        let is_pepa_action =
            matches!(symbol.meaning, Meaning::Action(_)) && self.calculus() == Calculus::Pepa;
        let item = tokens::item(self.db, symbol.item).filter(|_| is_declared && !is_pepa_action)?;
        Some(markdown::prose(&item.doc()?))
    }

    /// `Name(a: number, b)`, with the inferred sorts, and where each parameter stands in it.
    pub fn call(&self, symbol: &Symbol) -> (String, Vec<Range<usize>>) {
        let system = &self.program.system;
        let (owner, params) = match symbol.owner() {
            Some(owner @ Owner::Constant(id)) => (owner, &system.constants[id.index()].params),
            Some(owner @ Owner::Process(id)) => (owner, &system.processes[id.index()].params),
            Some(owner @ Owner::Formula(id)) => (owner, &self.program.formulas[id.index()].params),
            _ => return (symbol.name.to_string(), Vec::new()),
        };
        let params: Vec<_> = params.iter().map(|&param| self.variable(owner, param)).collect();
        call_label(&symbol.name, &params)
    }

    fn variable(&self, owner: Owner, id: VarId) -> String {
        let variable = &self.program.body(owner)[id];
        variable
            .sort
            .map_or(variable.name.to_string(), |sort| format!("{}: {}", variable.name, sort.name()))
    }

    /// One line that says what a name is, in the shape of its declaration.
    pub fn signature(&self, symbol: &Symbol) -> String {
        if self.is_pepa_definition(symbol) {
            let definition = self.definition(symbol).map(|text| format!(" = {text}"));
            return format!("{}{}", self.text(symbol.span), definition.unwrap_or_default());
        }
        let keyword = match &symbol.meaning {
            Meaning::Variable(binding) => return self.variable(binding.owner, binding.id),
            Meaning::Constant(_) => "const",
            Meaning::Rate { is_shared: true, .. } if self.calculus() != Calculus::Pepa => {
                "shared rate"
            }
            Meaning::Action(_) if self.calculus() == Calculus::Pepa => "action",
            Meaning::Formula(id)
                if self.program.formulas[id.index()].kind
                    == stoklaim_model::FormulaKind::Assert =>
            {
                "assert"
            }
            other => other.noun(),
        };
        let definition = match symbol.meaning {
            Meaning::Constant(_)
            | Meaning::Rate { .. }
            | Meaning::Formula(_)
            | Meaning::Sweep(_) => self.definition(symbol),
            _ => None,
        };
        format!(
            "{keyword} {}{}",
            self.call(symbol).0,
            definition.map(|text| format!(" = {text}")).unwrap_or_default()
        )
    }

    pub fn is_pepa_definition(&self, symbol: &Symbol) -> bool {
        symbol.owner().is_some()
            && Language::of_path(self.db.path(symbol.span.file)) == Language::Pepa
    }

    fn definition(&self, symbol: &Symbol) -> Option<String> {
        use stoklaim_syntax::ast::{AstNode, Expr, Term};
        let mut parts = tokens::item(self.db, symbol.item)?.syntax().children();
        let value =
            parts.find(|node| Expr::can_cast(node.kind()) || Term::can_cast(node.kind()))?;
        Some(quote(self.text(Span::new(symbol.item.file, value.text_range()))))
            .filter(|text| !text.is_empty())
    }
}

/// `name(a, b)`, and where each parameter stands in it.
pub(crate) fn call_label(name: &str, params: &[impl AsRef<str>]) -> (String, Vec<Range<usize>>) {
    let (mut label, mut ranges) = (name.to_owned(), Vec::new());
    for param in params {
        label += if ranges.is_empty() { "(" } else { ", " };
        ranges.push(label.len()..label.len() + param.as_ref().len());
        label += param.as_ref();
    }
    label.extend((!params.is_empty()).then_some(')'));
    (label, ranges)
}

/// Code on one line, cut short if it is long.
pub(crate) fn quote(code: &str) -> String {
    let mut characters =
        code.split_whitespace().flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
    let mut line: String = characters.by_ref().take(LONGEST_QUOTE).collect();
    line.extend(characters.next().map(|_| '…'));
    line
}

/// Whole numbers in full, and others to six significant digits.
pub(crate) fn rounded(number: f64) -> String {
    let short = format!("{number:.5e}")
        .parse()
        .ok()
        .filter(|_| number.fract() != 0.0 || number.abs() >= 1e15);
    Number(short.unwrap_or(number)).to_string()
}

/// The parameters of a built-in function, and what it gives.
pub(crate) fn function(name: &str) -> Option<(&'static [&'static str], &'static str)> {
    Some(match name {
        "min" => (&["x", "…"], "The least of its arguments."),
        "max" => (&["x", "…"], "The greatest of its arguments."),
        "abs" => (&["x"], "The absolute value."),
        "floor" => (&["x"], "The greatest whole number that is not above `x`."),
        "ceil" => (&["x"], "The least whole number that is not below `x`."),
        "pow" => (&["base", "exponent"], "The base to the power of the exponent."),
        "sqrt" => (&["x"], "The square root."),
        "exp" => (&["x"], "e to the power of `x`."),
        "log" => (&["x"], "The natural logarithm."),
        "count" => (
            &["atom"],
            "How many tuples or running processes match the atom in this state. Copies count.",
        ),
        "erlang" => (
            &["phases", "rate"],
            "A delay that lasts `1 / rate` on average, in this many phases. More phases make it \
             more punctual, and the chain larger. It stands only as the whole rate of a step.",
        ),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_function_is_described() {
        assert!(stoklaim_syntax::FUNCTIONS.iter().all(|name| super::function(name).is_some()));
    }

    #[test]
    fn numbers_are_short_but_counts_are_exact() {
        assert_eq!(
            [1.0 / 3.0, 0.1 + 0.2, 12345678.0].map(super::rounded),
            ["0.333333", "0.3", "12345678"]
        );
    }
}
