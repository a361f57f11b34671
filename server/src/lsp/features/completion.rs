//! Completion and signature help.

use stoklaim_ide::{CompletionKind, SymbolKind};
use tower_lsp::lsp_types::{
    CompletionItem, CompletionItemKind, Documentation, InsertTextFormat, ParameterInformation,
    ParameterLabel, Position, SignatureHelp, SignatureInformation, TextEdit,
};

use crate::lsp::convert::{Context, markdown};
use crate::lsp::positions::Encoding;

pub fn completions(cx: &Context, position: Position) -> Vec<CompletionItem> {
    let completions =
        stoklaim_ide::completions(cx.db, cx.file, cx.text.offset(position)).into_iter();
    let items = completions.enumerate().map(|(rank, completion)| {
        let snippet = completion.snippet.filter(|_| cx.session.abilities.snippets);
        CompletionItem {
            label: completion.label,
            kind: Some(item_kind(completion.kind)),
            detail: completion.detail,
            documentation: documentation(completion.documentation),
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
    let units = |bytes: usize| match cx.session.abilities.encoding {
        Encoding::Utf8 => bytes as u32,
        Encoding::Utf16 => signature.label[..bytes].encode_utf16().count() as u32,
    };
    let parameters = signature.parameters.iter().map(|bytes| ParameterInformation {
        label: ParameterLabel::LabelOffsets([units(bytes.start), units(bytes.end)]),
        documentation: None,
    });
    let active_parameter = signature.active.map(|index| index as u32);
    let information = SignatureInformation {
        parameters: Some(parameters.collect()),
        label: signature.label,
        documentation: documentation(signature.documentation),
        active_parameter,
    };
    Some(SignatureHelp {
        signatures: vec![information],
        active_signature: Some(0),
        active_parameter,
    })
}

fn documentation(text: Option<String>) -> Option<Documentation> {
    text.map(|text| Documentation::MarkupContent(markdown(text)))
}
