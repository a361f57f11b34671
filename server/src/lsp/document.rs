//! A file that is open in the editor.

use std::path::PathBuf;

use stoklaim_frontend::{Analysis, File};
use stoklaim_model::Calculus;
use tower_lsp::lsp_types::{Diagnostic, Url};

use super::checks::Checks;
use super::positions::Text;

pub struct Document {
    /// Tells this document from an earlier one with the same URI.
    pub id: u64,
    pub uri: Url,
    pub version: i32,
    pub text: Text,
    /// Its name in the database, which is made up where it has none on disk.
    pub path: PathBuf,
    pub file: File,
    /// Whether the database has yet to be given `text`.
    pub is_edited: bool,
    pub analysis: Option<Analysis>,
    /// A hash of the texts that were analysed, which all locations in the model depend on.
    pub layout: u64,
    /// As of the last text without errors, so that lenses do not come and go while the user types.
    pub role: Role,
    pub checks: Checks,
    pub published: Option<(i32, Vec<Diagnostic>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Library,
    Model(Calculus),
}

impl Document {
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}
