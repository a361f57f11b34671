//! The tower-lsp handlers. Each hands its work to the session before its first await, which keeps
//! them in order.

use std::ops::ControlFlow;

use serde_json::Value;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;
use tower_lsp::{ClientSocket, LanguageServer, LspService};

use super::capabilities::{self, Abilities};
use super::convert::Context;
use super::extension::{FormulaResult, Graph, Measures, Run, StepParams, Sweep, Target};
use super::features::{
    code_actions, completion, formatting, hints, hover, lenses, navigation, rename,
    semantic_tokens, structure,
};
use super::outbox::Outbox;
use super::session::{Handle, Session};
use super::transport::Writer;
use super::{commands, views};

pub struct Backend {
    session: Handle,
}

pub fn service(writer: Writer) -> (LspService<Backend>, ClientSocket) {
    LspService::build(|client| Backend { session: Handle::start(Outbox::new(writer, client)) })
        .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
        .custom_method("stoklaim/check", Backend::check)
        .custom_method("stoklaim/sweep", Backend::sweep)
        .custom_method("stoklaim/measures", Backend::measures)
        .custom_method("stoklaim/sensitivity", Backend::sensitivity)
        .custom_method("stoklaim/graph", Backend::graph)
        .custom_method("stoklaim/step", Backend::step)
        .finish()
}

/// What must be up to date for a request, beyond the texts.
#[derive(Clone, Copy)]
enum Needs {
    Text,
    Results,
    Workspace,
}

impl Backend {
    pub async fn stop(&self) {
        _ = self.shutdown().await;
    }

    /// Answers a request about a document; with `null` if that is not open.
    async fn read<T: Send + 'static>(
        &self,
        what: &'static str,
        needs: Needs,
        document: TextDocumentIdentifier,
        answer: impl FnOnce(&Context) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let work = move |session: &mut Session| {
            match needs {
                Needs::Text => {}
                Needs::Results => session.analyse(),
                Needs::Workspace => session.look_for_users(&document.uri),
            }
            Ok(session.context(&document.uri).map(|cx| answer(&cx)))
        };
        self.session.ask(what, work).await
    }

    /// Answers a request that shows results. A client that cannot be told to ask again, as
    /// `can_refresh` tells, gets its answer once the checks have ended or their budget has.
    async fn read_results<T: Send + 'static>(
        &self,
        what: &'static str,
        can_refresh: fn(&Abilities) -> bool,
        document: TextDocumentIdentifier,
        answer: impl Fn(&Context) -> T + Copy + Send + 'static,
    ) -> Result<Option<T>> {
        let uri = document.uri.clone();
        let first = self.session.ask(what, move |session| {
            session.analyse();
            let wait = (!can_refresh(&session.abilities)).then(|| session.watch_results(&uri));
            Ok(match wait.flatten() {
                Some(wait) => ControlFlow::Continue(wait),
                None => ControlFlow::Break(session.context(&uri).map(|cx| answer(&cx))),
            })
        });
        match first.await? {
            ControlFlow::Break(answer) => Ok(answer),
            ControlFlow::Continue((watched, patience)) => {
                _ = tokio::time::timeout(patience, watched).await;
                self.read(what, Needs::Results, document, answer).await
            }
        }
    }

    async fn read_at<T: Send + 'static>(
        &self,
        what: &'static str,
        needs: Needs,
        place: TextDocumentPositionParams,
        answer: impl FnOnce(&Context, Position) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        self.read(what, needs, place.text_document, move |cx| answer(cx, place.position)).await
    }

    async fn cancel_progress(&self, _: WorkDoneProgressCancelParams) {
        self.session.post("cancelling", |session| session.cancel_checks(None));
    }

    async fn check(&self, target: Target) -> Result<FormulaResult> {
        views::check(&self.session, target).await
    }

    async fn sweep(&self, target: Target) -> Result<Sweep> {
        views::sweep(&self.session, target).await
    }

    async fn measures(&self, target: Target) -> Result<Measures> {
        views::measures(&self.session, target).await
    }

    async fn sensitivity(&self, target: Target) -> Result<Measures> {
        views::sensitivity(&self.session, target).await
    }

    async fn graph(&self, target: Target) -> Result<Graph> {
        views::graph(&self.session, target).await
    }

    async fn step(&self, params: StepParams) -> Result<Run> {
        views::step(&self.session, params).await
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let server_info = Some(ServerInfo {
            name: env!("CARGO_PKG_NAME").into(),
            version: Some(env!("CARGO_PKG_VERSION").into()),
        });
        let work = |session: &mut Session| {
            session.initialize(params);
            Ok(InitializeResult {
                capabilities: capabilities::of_server(&session.abilities),
                server_info,
            })
        };
        self.session.ask("initialize", work).await
    }

    async fn initialized(&self, _: InitializedParams) {
        self.session.post("initialized", Session::initialized);
    }

    async fn shutdown(&self) -> Result<()> {
        let work = |session: &mut Session| {
            session.stop();
            Ok(())
        };
        self.session.ask("shutdown", work).await
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.session.post_edit(|session| session.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.session.post_edit(move |session| session.change(&params));
    }

    async fn did_save(&self, _: DidSaveTextDocumentParams) {
        self.session.post("saving", Session::save);
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.session.post_edit(|session| session.close(params.text_document.uri));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.session
            .post("reading the settings", |session| session.configuration_changed(params.settings));
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        self.session.post("reading the workspace", |session| session.files_changed(params.changes));
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        self.session
            .post("reading the workspace", move |session| session.change_folders(&params.event));
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        let ExecuteCommandParams { command, arguments, .. } = params;
        let work = move |session: &mut Session| {
            commands::execute(session, &command, arguments.into_iter().next())
        };
        self.session.ask("workspace/executeCommand", work).await.map(|()| None)
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        hover::hover(&self.session, params.text_document_position_params).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let document = params.text_document;
        self.read_results("textDocument/codeLens", |it| it.lens_refresh, document, lenses::all)
            .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let InlayHintParams { text_document, range, .. } = params;
        let answer = move |cx: &Context| hints::within(cx, range);
        self.read_results("textDocument/inlayHint", |it| it.hint_refresh, text_document, answer)
            .await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let place = params.text_document_position;
        Ok(self
            .read_at("textDocument/completion", Needs::Text, place, completion::completions)
            .await?
            .map(Into::into))
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        let place = params.text_document_position_params;
        Ok(self
            .read_at("textDocument/signatureHelp", Needs::Text, place, completion::signature_help)
            .await?
            .flatten())
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let place = params.text_document_position_params;
        Ok(self
            .read_at("textDocument/definition", Needs::Text, place, navigation::definition)
            .await?
            .flatten())
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        let answer = move |cx: &Context, at| {
            navigation::references(cx, at, params.context.include_declaration)
        };
        self.read_at(
            "textDocument/references",
            Needs::Workspace,
            params.text_document_position,
            answer,
        )
        .await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        let place = params.text_document_position_params;
        self.read_at("textDocument/documentHighlight", Needs::Text, place, navigation::highlights)
            .await
    }

    async fn document_link(&self, params: DocumentLinkParams) -> Result<Option<Vec<DocumentLink>>> {
        self.read("textDocument/documentLink", Needs::Text, params.text_document, navigation::links)
            .await
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        let answer = structure::document_symbols;
        self.read("textDocument/documentSymbol", Needs::Text, params.text_document, answer).await
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        let work = move |session: &mut Session| {
            session.rescan_workspace();
            Ok(Some(structure::workspace_symbols(session, &params.query)))
        };
        self.session.ask("workspace/symbol", work).await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.read(
            "textDocument/foldingRange",
            Needs::Text,
            params.text_document,
            structure::folding_ranges,
        )
        .await
    }

    async fn selection_range(
        &self,
        params: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        let answer = |cx: &Context| {
            params.positions.into_iter().map(|at| structure::selection_range(cx, at)).collect()
        };
        self.read("textDocument/selectionRange", Needs::Text, params.text_document, answer).await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        let answer = |cx: &Context| semantic_tokens::tokens(cx, None).into();
        self.read("textDocument/semanticTokens/full", Needs::Text, params.text_document, answer)
            .await
    }

    async fn semantic_tokens_range(
        &self,
        params: SemanticTokensRangeParams,
    ) -> Result<Option<SemanticTokensRangeResult>> {
        let answer = move |cx: &Context| semantic_tokens::tokens(cx, Some(params.range)).into();
        self.read("textDocument/semanticTokens/range", Needs::Text, params.text_document, answer)
            .await
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        self.read_at("textDocument/prepareRename", Needs::Text, params, rename::prepare)
            .await?
            .transpose()
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let answer = move |cx: &Context, at| rename::name(cx, at, &params.new_name);
        self.read_at("textDocument/rename", Needs::Workspace, params.text_document_position, answer)
            .await?
            .transpose()
    }

    async fn will_rename_files(&self, params: RenameFilesParams) -> Result<Option<WorkspaceEdit>> {
        let work = move |session: &mut Session| Ok(rename::files(session, &params.files));
        self.session.ask("workspace/willRenameFiles", work).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let answer = move |cx: &Context| {
            code_actions::within(cx, params.range, params.context.only.as_deref())
        };
        self.read("textDocument/codeAction", Needs::Results, params.text_document, answer).await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        Ok(self
            .read("textDocument/formatting", Needs::Text, params.text_document, formatting::format)
            .await?
            .flatten())
    }
}
