//! Results as text, tables and pictures, the same on the command line and in the editor.

mod answers;
mod numbers;
mod plot;
mod progress;
mod runs;
mod sensitivity;
mod spreadsheet;
mod state_sheet;
mod survey;
mod suspicions;
mod tables;

pub use answers::{Assurance, answer, known_value, movement};
pub use numbers::{bounds, count, duration, number};
pub use plot::sweep_svg;
pub use progress::{percentage, progress};
pub use runs::{can_be_stuck, deadlock, fault, repeats, witness};
pub use sensitivity::{effect, sensitivity_table, sensitivity_text};
pub use spreadsheet::{Sheet, sweep_csv};
pub use state_sheet::StateSheet;
pub use survey::Survey;
pub use suspicions::{is_confirmed, is_suspicion};
pub use tables::{Table, measure_groups, measure_shortfall, measure_tables, sweep_table};

/// Text from a model or a file name, with nothing in it that a terminal or an XML reader would act
/// on.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
