//! What the client and the server can do.

use serde::Deserialize;
use serde_json::Value;
use tower_lsp::lsp_types::{self as lsp, OneOf};

use super::commands::Command;
use super::extension::View;
use super::features::code_actions::APPLY_FIX;
use super::features::semantic_tokens;
use super::positions::Encoding;

/// The client's capabilities that change what the server says.
#[derive(Default)]
pub struct Abilities {
    pub encoding: Encoding,
    pub configuration: bool,
    pub file_watcher: bool,
    pub progress: bool,
    pub show_document: bool,
    pub lens_refresh: bool,
    pub hint_refresh: bool,
    pub token_refresh: bool,
    pub snippets: bool,
    pub markdown_hovers: bool,
    pub markdown_completions: bool,
    pub markdown_signatures: bool,
    pub label_offsets: bool,
    pub symbol_trees: bool,
    pub code_action_literals: bool,
    pub apply_edit: bool,
    /// Absent in a client that knows nothing of the protocol's extensions.
    pub views: Option<Vec<View>>,
    /// It wants `stoklaim/results`.
    pub results: bool,
}

impl Abilities {
    /// From the capabilities as the client wrote them.
    pub fn new(capabilities: &Value) -> Self {
        let has = |path| capabilities.pointer(path) == Some(&Value::Bool(true));
        let list =
            |path| capabilities.pointer(path).and_then(Value::as_array).into_iter().flatten();
        let views =
            list("/experimental/stoklaim/views").filter_map(|view| View::deserialize(view).ok());
        let offers_utf8 = list("/general/positionEncodings").any(|encoding| encoding == "utf-8");
        // The formats are listed in the order of preference. Few clients that list none lack it.
        let prefers_markdown = |path| {
            let mut known =
                list(path).filter(|format| *format == "markdown" || *format == "plaintext");
            known.next().is_none_or(|format| format == "markdown")
        };
        Abilities {
            encoding: if offers_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            configuration: has("/workspace/configuration"),
            file_watcher: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            progress: has("/window/workDoneProgress"),
            show_document: has("/window/showDocument/support"),
            lens_refresh: has("/workspace/codeLens/refreshSupport"),
            hint_refresh: has("/workspace/inlayHint/refreshSupport"),
            token_refresh: has("/workspace/semanticTokens/refreshSupport"),
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            markdown_hovers: prefers_markdown("/textDocument/hover/contentFormat"),
            markdown_completions: prefers_markdown(
                "/textDocument/completion/completionItem/documentationFormat",
            ),
            markdown_signatures: prefers_markdown(
                "/textDocument/signatureHelp/signatureInformation/documentationFormat",
            ),
            label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            symbol_trees: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            code_action_literals: capabilities
                .pointer("/textDocument/codeAction/codeActionLiteralSupport")
                .is_some_and(Value::is_object),
            apply_edit: has("/workspace/applyEdit"),
            views: capabilities.pointer("/experimental/stoklaim").map(|_| views.collect()),
            results: has("/experimental/stoklaim/results"),
        }
    }

    pub fn draws(&self, view: View) -> bool {
        self.views.as_ref().is_some_and(|views| views.contains(&view))
    }
}

pub fn of_server(abilities: &Abilities) -> lsp::ServerCapabilities {
    let characters = |text: &str| Some(text.chars().map(String::from).collect());
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let tokens = lsp::SemanticTokensOptions {
        legend: semantic_tokens::legend(),
        full: Some(lsp::SemanticTokensFullOptions::Bool(true)),
        range: Some(true),
        ..Default::default()
    };
    let fixes = lsp::CodeActionOptions {
        code_action_kinds: Some(vec![lsp::CodeActionKind::QUICKFIX]),
        ..Default::default()
    };
    let folders = lsp::WorkspaceFoldersServerCapabilities {
        supported: Some(true),
        change_notifications: Some(OneOf::Left(true)),
    };
    let filter = |glob: &str, kind| lsp::FileOperationFilter {
        scheme: Some("file".into()),
        pattern: lsp::FileOperationPattern {
            glob: glob.into(),
            matches: Some(kind),
            options: None,
        },
    };
    let renamed = vec![
        filter("**/*.{sk,pepa}", lsp::FileOperationPatternKind::File),
        filter("**", lsp::FileOperationPatternKind::Folder),
    ];
    lsp::ServerCapabilities {
        position_encoding: Some(match abilities.encoding {
            Encoding::Utf8 => lsp::PositionEncodingKind::UTF8,
            Encoding::Utf16 => lsp::PositionEncodingKind::UTF16,
        }),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: characters("@(,{\":"),
            ..Default::default()
        }),
        signature_help_provider: Some(lsp::SignatureHelpOptions {
            trigger_characters: characters("(,"),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(match abilities.code_action_literals {
            true => fixes.into(),
            false => true.into(),
        }),
        code_lens_provider: Some(lsp::CodeLensOptions { resolve_provider: Some(false) }),
        document_formatting_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(lsp::RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_link_provider: Some(lsp::DocumentLinkOptions {
            resolve_provider: Some(false),
            work_done_progress_options: Default::default(),
        }),
        folding_range_provider: Some(true.into()),
        selection_range_provider: Some(true.into()),
        semantic_tokens_provider: Some(tokens.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        execute_command_provider: Some(lsp::ExecuteCommandOptions {
            commands: Command::ALL
                .iter()
                .map(|command| command.id())
                .chain([APPLY_FIX])
                .map(String::from)
                .collect(),
            ..Default::default()
        }),
        workspace: Some(lsp::WorkspaceServerCapabilities {
            workspace_folders: Some(folders),
            file_operations: Some(lsp::WorkspaceFileOperationsServerCapabilities {
                will_rename: Some(lsp::FileOperationRegistrationOptions { filters: renamed }),
                ..Default::default()
            }),
        }),
        ..Default::default()
    }
}
