//! Hovers on names and rates.

use stoklaim_frontend::{Binder, Binding, Meaning, Occurrence, Span, Symbol};
use stoklaim_model::{
    Action, Calculus, Code, Datum, Expr, ExprId, Layout, LocalityId, Origin, Owner, SiteLayout,
    SiteNameId, Term, Timing, Value,
};
use stoklaim_syntax::ast::{self, AstNode};
use stoklaim_syntax::{SyntaxNode, SyntaxToken};

use crate::describe::{Model, quote, rounded};
use crate::markdown::{code_block, code_span};
use crate::tokens::line_number;

/// The most sites or processes that one hover lists.
const LONGEST_LIST: usize = 12;

/// The paragraphs about a name.
pub(super) fn describe(
    model: &mut Model,
    occurrence: Occurrence,
    token: &SyntaxToken,
) -> Vec<String> {
    let symbol = &model.names[occurrence.symbol];
    let facts = match &symbol.meaning {
        Meaning::Constant(_) | Meaning::Rate { .. }
            if let Some(word) = overrider(token, symbol) =>
        {
            Some(format!("This {word} overrides it, in the model too."))
        }
        Meaning::Constant(_) | Meaning::Rate { .. } => constant(model, symbol, occurrence.span),
        Meaning::Variable(binding) => Some(variable(model, symbol, binding)),
        Meaning::Site(name) => Some(site(model, *name, occurrence.span)),
        Meaning::Locality(id) => locality(model, *id),
        Meaning::Action(id) => performers(
            model,
            |action| matches!(action, Action::Send(it) | Action::Receive(it) | Action::Activity(it) if it == id),
        ),
        Meaning::Value | Meaning::Process(_) | Meaning::Formula(_) | Meaning::Sweep(_) => None,
    };
    let language = if model.is_pepa_definition(symbol) { "pepa" } else { "stoklaim" };
    [Some(code_block(language, &model.signature(symbol))), facts, model.doc(symbol)]
        .into_iter()
        .flatten()
        .collect()
}

fn code(text: &str) -> String {
    code_block("stoklaim", text)
}

/// The first few of `lines`, and how many more there are.
fn listing(mut lines: impl Iterator<Item = String>, total: usize) -> String {
    let shown: Vec<_> = lines.by_ref().take(LONGEST_LIST).collect();
    let more = if total > shown.len() {
        format!("\n// and {} more", total - shown.len())
    } else {
        String::new()
    };
    code(&(shown.join("\n") + &more))
}

/// What to call the innermost sweep, `with` or `find` that gives this occurrence another value.
fn overrider(token: &SyntaxToken, symbol: &Symbol) -> Option<&'static str> {
    if token.parent_ancestors().any(|node| ast::NamedAction::can_cast(node.kind())) {
        return None;
    }
    let is_it = |name: &ast::Name| name.text() == *symbol.name;
    let holds = |node: &SyntaxNode| node.text_range().contains_range(token.text_range());
    // Its values and its range are worked out first, with the outer meaning.
    let covers = |name: ast::Name, inner: Option<ast::Expr>| {
        holds(name.syntax()) || inner.is_some_and(|inner| holds(inner.syntax()))
    };
    token.parent_ancestors().find_map(|node| {
        if let Some(with) = ast::WithExpr::cast(node.clone()) {
            let name = with.settings().filter_map(|setting| setting.name()).find(is_it)?;
            return covers(name, with.body()).then_some("`with`");
        }
        if let Some(find) = ast::FindExpr::cast(node.clone()) {
            let name = find.search()?.name().filter(is_it)?;
            return covers(name, find.condition()).then_some("`find`");
        }
        let ranges = ast::SweepDecl::cast(node)?.ranges()?.ranges();
        ranges.filter_map(|range| range.name()).find(is_it).map(|_| "sweep")
    })
}

/// The constant or site whose name is at `span`, with its arguments.
fn named_expr(model: &Model, span: Span) -> Option<(Owner, ExprId)> {
    model.sources.owners_at(span).into_iter().find_map(|owner| {
        let is_named =
            |id| matches!(model.program.body(owner)[id], Expr::Constant(..) | Expr::Site(..));
        let mut exprs = model.sources.exprs(owner);
        exprs
            .find(|&(id, at)| at.range.start() == span.range.start() && is_named(id))
            .map(|(id, _)| (owner, id))
    })
}

/// The action whose rate holds `span`, and its timing.
fn enclosing_rate<'db>(model: &Model<'db>, span: Span) -> Option<(Owner, &'db Action, Timing)> {
    model.sources.owners_at(span).into_iter().find_map(|owner| {
        let body = model.program.body(owner);
        body.terms.iter().find_map(|term| {
            let Term::Prefix { action, rate: Some(rate), .. } = term else { return None };
            let timing = body.timing(*rate);
            let written = model.sources.span(Origin::Expr(owner, timing.rate));
            written.contains(span).then_some((owner, action, timing))
        })
    })
}

/// What the rate of an action comes to, if `span` is in one.
pub(super) fn rate_at(model: &mut Model, span: Span) -> Option<String> {
    let (owner, action, timing) = enclosing_rate(model, span)?;
    let Some(value) = model.value(owner, timing.rate) else {
        let reads_state = Code::new(model.program, owner).reads_state(timing.rate);
        return reads_state.then(|| "The rate depends on the state before the step.".to_owned());
    };
    let facts = rate_facts(model, value, matches!(action, Action::Receive(_)));
    let phases = timing.phases.and_then(|phases| model.value(owner, phases)?.as_number());
    Some(
        match phases.zip(value.as_number()).filter(|&(phases, rate)| phases >= 1.0 && rate > 0.0) {
            Some((phases, rate)) => {
                let spread = rounded(1.0 / (rate * phases.sqrt()));
                format!("{facts} · standard deviation {spread}")
            }
            None => facts,
        },
    )
}

fn rate_facts(model: &Model, value: Value, is_weight: bool) -> String {
    let shown = model.show(value);
    match value.datum() {
        Datum::Passive(_) => format!("Passive, {}: a partner sets the rate", code_span(&shown)),
        Datum::Number(_) if is_weight => format!("Weight {shown} among the inputs on its channel"),
        Datum::Number(0.0) => "Rate 0: the action is blocked".to_owned(),
        Datum::Number(rate) if rate > 0.0 => {
            format!("Rate {shown} · mean duration {}", rounded(1.0 / rate))
        }
        _ => format!("Value {}", code_span(&shown)),
    }
}

fn constant(model: &mut Model, symbol: &Symbol, span: Span) -> Option<String> {
    let written = named_expr(model, span);
    if written.is_some()
        && written == enclosing_rate(model, span).map(|(owner, _, timing)| (owner, timing.rate))
    {
        return rate_at(model, span);
    }
    let value = written
        .and_then(|(owner, expr)| model.value(owner, expr))
        .or_else(|| model.constant(symbol))?;
    Some(match symbol.meaning {
        Meaning::Rate { .. } => rate_facts(model, value, false),
        _ => format!("Value {}", code_span(&model.show(value))),
    })
}

fn variable(model: &Model, symbol: &Symbol, binding: &Binding) -> String {
    let construct = Span::new(symbol.span.file, binding.construct);
    let sort = model.sort(binding.owner, binding.id);
    let bound = format!(
        "Bound on line {} by {}.",
        line_number(model.db, symbol.span),
        code_span(&quote(model.text(construct)))
    );
    match (binding.binder, sort) {
        (Binder::Parameter, _) => {
            let owner = model.sources.name(binding.owner).map_or("", |name| model.text(name));
            format!(
                "A parameter of {}.{}",
                code_span(owner),
                if sort.is_none() { " It may have any sort." } else { "" }
            )
        }
        (Binder::Range | Binder::NewLoc, _) => bound,
        (_, Some(sort)) => format!("{bound} It matches only a {}.", sort.name()),
        (_, None) => format!("{bound} It matches any sort."),
    }
}

fn site(model: &mut Model, name: SiteNameId, span: Span) -> String {
    let layout = Layout::new(model.program, &mut model.evaluator);
    let exact = named_expr(model, span).and_then(|(owner, expr)| model.value(owner, expr));
    let family: Vec<_> = layout
        .sites
        .iter()
        .filter(|it| model.evaluator.site_name(it.site).name == Some(name))
        .collect();
    let meant: Vec<_> =
        family.iter().filter(|it| exact.is_none_or(|exact| exact == it.site.into())).collect();
    let is_created = performers(
        model,
        |action| matches!(action, Action::NewLoc { name: Some(it), .. } if *it == name),
    )
    .is_some();
    match exact {
        _ if !meant.is_empty() => {
            format!(
                "Environment:\n{}",
                listing(meant.iter().map(|site| node(model, site)), meant.len())
            )
        }
        _ if is_created => "Created by `newloc`, with the environment of its creator.".to_owned(),
        Some(site) => format!("The net has no site {}.", code_span(&model.show(site))),
        None => "The net has no such site.".to_owned(),
    }
}

/// `a ::^2 {self -> a, next -> b}`.
fn node(model: &Model, site: &SiteLayout) -> String {
    let (program, address) = (model.program, model.show(site.site.into()));
    let links = model.evaluator.links(site.environment).chunk_by(|a, b| a.locality == b.locality);
    let mapping = |links: &[stoklaim_model::Link]| {
        format!(
            ", {} -> {}",
            program.system.localities[links[0].locality.index()],
            model.evaluator.show_targets(program, links)
        )
    };
    let rate = site.rate.map(|rate| format!("^{} ", rounded(rate))).unwrap_or_default();
    format!("{address} ::{rate}{{self -> {address}{}}}", links.map(mapping).collect::<String>())
}

fn locality(model: &mut Model, id: LocalityId) -> Option<String> {
    model.program.system.net.as_ref()?;
    let layout = Layout::new(model.program, &mut model.evaluator);
    let links = |site: &SiteLayout| {
        model
            .evaluator
            .links(site.environment)
            .iter()
            .copied()
            .filter(|link| link.locality == id)
            .collect::<Vec<_>>()
    };
    let mapping: Vec<_> = layout.sites.iter().filter(|site| !links(site).is_empty()).collect();
    let name = &model.program.system.localities[id.index()];
    let line = |site: &&SiteLayout| {
        format!(
            "{} ::{{{name} -> {}}}",
            model.show(site.site.into()),
            model.evaluator.show_targets(model.program, &links(site))
        )
    };
    Some(if mapping.is_empty() {
        "No site maps it.".to_owned()
    } else {
        listing(mapping.iter().map(line), mapping.len())
    })
}

/// The definitions that have such an action.
fn performers(model: &Model, is_wanted: impl Fn(&Action) -> bool) -> Option<String> {
    let system = &model.program.system;
    let whole = if model.calculus() == Calculus::StoCcs || model.calculus() == Calculus::Pepa {
        "system"
    } else {
        "net"
    };
    let bodies = system
        .processes
        .iter()
        .map(|process| (&*process.name, &process.body))
        .chain([(whole, &system.net_body)]);
    let names: Vec<_> = bodies
        .filter(|(_, body)| body.actions().any(&is_wanted))
        .map(|(name, _)| code_span(name))
        .collect();
    let more = if names.len() > LONGEST_LIST {
        format!(" and {} more", names.len() - LONGEST_LIST)
    } else {
        String::new()
    };
    (!names.is_empty()).then(|| {
        format!("Performed in {}{more}.", names[..names.len().min(LONGEST_LIST)].join(", "))
    })
}
