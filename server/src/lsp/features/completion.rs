//! Completion and signature help.

use stoklaim_ide::{CompletionKind, SymbolKind};
use tower_lsp::lsp_types::{
    CompletionItem, CompletionItemKind, Documentation, InsertTextFormat, ParameterInformation,
    ParameterLabel, Position, SignatureHelp, SignatureInformation, TextEdit,
};

use crate::lsp::convert::{Context, markup};

pub fn completions(cx: &Context, position: Position) -> Vec<CompletionItem> {
    let completions =
        stoklaim_ide::completions(cx.db, cx.file, cx.text.offset(position)).into_iter();
    let items = completions.enumerate().map(|(rank, completion)| {
        let snippet = completion.snippet.filter(|_| cx.session.abilities.snippets);
        CompletionItem {
            label: completion.label.clone(),
            kind: Some(item_kind(completion.kind)),
            detail: completion.detail,
            documentation: documentation(
                completion.documentation,
                cx.session.abilities.markdown_completions,
            ),
            // Without this, Neovim takes the list for one that the server has filtered already.
            filter_text: Some(completion.label),
            sort_text: Some(format!("{rank:06}")),
            insert_text_format: snippet.is_some().then_some(InsertTextFormat::SNIPPET),
            text_edit: Some(
                TextEdit::new(cx.range(completion.replace), snippet.unwrap_or(completion.text))
                    .into(),
            ),
            ..Default::default()
        }
    });
    items.collect()
}

fn item_kind(kind: CompletionKind) -> CompletionItemKind {
    match kind {
        CompletionKind::Keyword => CompletionItemKind::KEYWORD,
        CompletionKind::Snippet => CompletionItemKind::SNIPPET,
        CompletionKind::File => CompletionItemKind::FILE,
        CompletionKind::Name(SymbolKind::Constant) => CompletionItemKind::CONSTANT,
        CompletionKind::Name(SymbolKind::Rate) => CompletionItemKind::UNIT,
        CompletionKind::Name(SymbolKind::Value) => CompletionItemKind::ENUM_MEMBER,
        CompletionKind::Name(SymbolKind::Locality) => CompletionItemKind::INTERFACE,
        CompletionKind::Name(SymbolKind::Site | SymbolKind::Net) => CompletionItemKind::MODULE,
        CompletionKind::Name(SymbolKind::Action) => CompletionItemKind::EVENT,
        CompletionKind::Name(SymbolKind::Process | SymbolKind::Function) => {
            CompletionItemKind::FUNCTION
        }
        CompletionKind::Name(SymbolKind::Formula) => CompletionItemKind::PROPERTY,
        CompletionKind::Name(SymbolKind::Parameter | SymbolKind::Binder) => {
            CompletionItemKind::VARIABLE
        }
    }
}

pub fn signature_help(cx: &Context, position: Position) -> Option<SignatureHelp> {
    let signature = stoklaim_ide::signature_help(cx.db, cx.file, cx.text.offset(position))?;
    let abilities = &cx.session.abilities;
    // The encoding that was agreed on is for positions. These offsets always count UTF-16 units.
    let units = |bytes: usize| signature.label[..bytes].encode_utf16().count() as u32;
    let parameters = signature.parameters.iter().map(|bytes| ParameterInformation {
        label: match abilities.label_offsets {
            true => ParameterLabel::LabelOffsets([units(bytes.start), units(bytes.end)]),
            false => ParameterLabel::Simple(signature.label[bytes.clone()].to_owned()),
        },
        documentation: None,
    });
    let active_parameter = signature.active.map(|index| index as u32);
    let information = SignatureInformation {
        parameters: Some(parameters.collect()),
        label: signature.label,
        documentation: documentation(signature.documentation, abilities.markdown_signatures),
        active_parameter,
    };
    Some(SignatureHelp {
        signatures: vec![information],
        active_signature: Some(0),
        active_parameter,
    })
}

fn documentation(text: Option<String>, shows_markdown: bool) -> Option<Documentation> {
    text.map(|text| Documentation::MarkupContent(markup(text, shows_markdown)))
}
