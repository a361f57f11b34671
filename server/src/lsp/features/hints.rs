//! Inlay hints: rate values, sorts, results and sensitivities.

use stoklaim_ide::{InlayKind, RunnableKind};
use stoklaim_syntax::TextSize;
use tower_lsp::lsp_types::{InlayHint, InlayHintKind, InlayHintTooltip, Range};

use super::summary::Shown;
use super::{lenses, sensitivity};
use crate::lsp::convert::{Context, markup};
use crate::lsp::settings::Show;

pub fn within(cx: &Context, range: Range) -> Vec<InlayHint> {
    let settings = &cx.session.settings;
    let range = cx.text.text_range(range);
    let mut hints = Vec::new();
    for found in stoklaim_ide::inlay_hints(cx.db, cx.file, range) {
        let (is_wanted, kind) = match found.kind {
            InlayKind::RateValue => (settings.rate_hints, None),
            InlayKind::Sort => (settings.sort_hints, Some(InlayHintKind::TYPE)),
        };
        if is_wanted {
            hints.push(InlayHint { kind, ..hint(cx, found.offset, found.label) });
        }
    }
    let results = &cx.document.checks.results;
    for runnable in stoklaim_ide::runnables(cx.db, cx.file) {
        let task = lenses::task_of(&runnable);
        if settings.show != Show::Lens
            && runnable.kind != RunnableKind::Net
            && range.contains_inclusive(runnable.end)
            && let Some(shown) = Shown::of(results, &task)
        {
            let obstacle = results.model.as_ref().and_then(|model| model.obstacle(&task));
            let details = markup(shown.details(obstacle), cx.session.abilities.markdown_hovers);
            hints.push(InlayHint {
                tooltip: Some(InlayHintTooltip::MarkupContent(details)),
                data: Some(serde_json::json!({ "result": runnable.name })),
                ..hint(cx, runnable.end, shown.hint())
            });
        }
    }
    for figure in sensitivity::figures(cx, range) {
        let tooltip = Some(InlayHintTooltip::String(figure.tooltip));
        hints.push(InlayHint { tooltip, ..hint(cx, figure.offset, figure.label) });
    }
    hints.sort_by_key(|hint| hint.position);
    hints
}

fn hint(cx: &Context, offset: TextSize, label: String) -> InlayHint {
    InlayHint {
        position: cx.text.position(offset),
        padding_left: Some(!label.starts_with([':', ' '])),
        label: label.into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_right: None,
        data: None,
    }
}
