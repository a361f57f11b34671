//! From the checker's results to what the views show.

use stoklaim_checker::{ActionView, Answers, Outcome, Point, StateView};
use tower_lsp::jsonrpc::{Error, Result};

use crate::lsp::checks::{Legend, Product, Record};
use crate::lsp::convert::{Context, refusal};
use crate::lsp::extension::{Action, Edge, Graph, Item, Measures, Site, State, Sweep};
use crate::present;

/// A sweep's variables and points.
pub fn points<'a>(name: &str, product: &'a Product) -> Result<(&'a [String], &'a [Point])> {
    let Product::Outcome(Outcome { answers: Answers::Sweep { variables, points }, .. }) = product
    else {
        return Err(failure(product, &format!("{name} is not a sweep.")));
    };
    // A sweep that could not begin has one point, with no coordinates, that says why.
    match points.first().and_then(|point| point.answer.error.as_ref()) {
        Some(error) if variables.is_empty() => Err(refusal(error)),
        _ => Ok((variables, points)),
    }
}

pub fn sweep(name: &str, product: &Product) -> Result<Sweep> {
    let (variables, points) = points(name, product)?;
    let table = present::sweep_table(name, variables, points, product.assurance());
    Ok(Sweep {
        text: table.to_string(),
        table,
        csv: present::sweep_csv(variables, points, product.assurance()),
        svg: present::sweep_svg(name, variables, points, product.assurance()),
    })
}

pub fn measures(product: &Product) -> Result<Measures> {
    let Product::Measures(Ok(long_run)) = product else {
        return Err(failure(product, "There are no measures."));
    };
    let tables = present::measure_tables(&long_run.measures);
    let note = long_run.deadlock.as_ref().map(present::deadlock);
    let parts = tables.iter().map(|table| format!("{}\n{table}", table.title));
    let text =
        note.iter().map(|note| format!("{note}\n")).chain(parts).collect::<Vec<_>>().join("\n");
    Ok(Measures { tables, note, text })
}

pub fn sensitivity(name: &str, product: &Product) -> Result<Measures> {
    let all = match product {
        Product::Sensitivities(Ok(all)) => all,
        Product::Sensitivities(Err(refused)) => {
            return Err(refusal(format!("Cannot rank the rates for {name}: {refused}.")));
        }
        other => return Err(failure(other, "There is no ranking.")),
    };
    let title = format!("What a rise of 1% in each rate does to {name}");
    let text = format!("{title}\n{}", present::sensitivity_text(all));
    Ok(Measures { tables: vec![present::sensitivity_table(title, all)], note: None, text })
}

pub fn graph(cx: &Context, record: &Record) -> Result<Graph> {
    let product = &*record.product;
    let Product::Graph(Ok(graph)) = product else {
        return Err(failure(product, "There is no graph."));
    };
    let edges = graph.edges.iter().map(|(from, view, to)| Edge {
        from: *from,
        to: *to,
        action: action(cx, &record.legend, view),
    });
    Ok(Graph { states: graph.states.iter().map(state).collect(), edges: edges.collect() })
}

fn failure(product: &Product, otherwise: &str) -> Error {
    match product {
        Product::Crash(report) => refusal(report),
        Product::Graph(Err(refused)) | Product::Measures(Err(refused)) => {
            refusal(refused.to_string())
        }
        _ => refusal(otherwise),
    }
}

pub fn state(view: &StateView) -> State {
    let items = |items: &[(String, u32)]| {
        items.iter().cloned().map(|(text, count)| Item { text, count }).collect()
    };
    let sites = view.sites.iter().map(|site| Site {
        name: site.name.clone(),
        tuples: items(&site.tuples),
        threads: items(&site.threads),
    });
    State { text: view.to_string(), sites: sites.collect() }
}

pub fn action(cx: &Context, legend: &Legend, view: &ActionView) -> Action {
    let model = cx.document.checks.results.model.as_ref();
    let origin = model.and_then(|model| model.relocate(legend, view.origin));
    let span =
        cx.document.analysis.as_ref().zip(origin).map(|(it, origin)| it.sources.span(origin));
    let location = span.and_then(|span| cx.locator.location(span));
    Action { text: view.text.clone(), rate: view.rate, probability: view.probability, location }
}
