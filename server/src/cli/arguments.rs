//! The flags, and which of them go together.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, ValueEnum};

use super::shard::Shard;
use super::values;
use crate::log;

const USAGE: &str = "\
stoklaim-lsp [--stdio]
       stoklaim-lsp --check [OPTIONS] PATH...
       stoklaim-lsp --fmt [--dry-run] PATH...
       stoklaim-lsp --simulate [OPTIONS] FILE
       stoklaim-lsp --export FORMAT [-o PATH] [OPTIONS] FILE
       stoklaim-lsp --compare [OPTIONS] FILE FILE
       stoklaim-lsp --explain [CODE]";

const EXAMPLES: &str = "\
Examples:
  stoklaim-lsp --check virus.sk
  stoklaim-lsp --check virus.sk --const N=4 --formula 'P=? [ F<=10 V@i[N, N] ]'
  stoklaim-lsp --check models/ --deny-warnings --format github
  stoklaim-lsp --check workshop.pepa --measures
  stoklaim-lsp --check service.sk --only blocked --sensitivity
  stoklaim-lsp --simulate virus.sk --seed 7 --until 2.5
  stoklaim-lsp --export drn virus.sk -o virus.drn
  stoklaim-lsp --explain unguarded-recursion

Exit status:
  0  all is well
  1  an error in a model, a failed assert, a file to reformat, or models that differ
  2  bad usage or an unreadable file
  3  no failure, but a result is undecided or short of its precision";

/// A language server and model checker for StoKlaim, pKLAIM, StoCCS and PEPA.
#[derive(Parser)]
#[command(name = "stoklaim-lsp", version, override_usage = USAGE, after_help = EXAMPLES)]
pub struct Arguments {
    /// Models (.sk, .pepa) or folders of them; - is standard input
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// Serve LSP on standard input and output (the default)
    #[arg(long, group = "mode", help_heading = "Modes")]
    stdio: bool,
    /// Report mistakes, then answer every formula, assert and sweep
    #[arg(long, group = "mode", help_heading = "Modes")]
    check: bool,
    /// Format files in place
    #[arg(long, group = "mode", help_heading = "Modes")]
    fmt: bool,
    /// Print one timed run
    #[arg(long, group = "mode", help_heading = "Modes")]
    simulate: bool,
    /// Write the chain for another tool, or as CSV the values in every state
    #[arg(long, group = "mode", help_heading = "Modes", value_name = "FORMAT")]
    export: Option<Export>,
    /// Decide whether two models are bisimilar
    #[arg(long, group = "mode", help_heading = "Modes")]
    compare: bool,
    /// Explain a diagnostic, or list them all
    #[arg(long, group = "mode", help_heading = "Modes", value_name = "CODE")]
    explain: Option<Option<String>>,
    /// Print a completion script
    #[arg(long, group = "mode", help_heading = "Modes", value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,

    /// Override a constant or a rate (repeatable)
    #[arg(long = "const", help_heading = "What to check", value_name = "NAME=VALUE", value_parser = values::constant)]
    pub constants: Vec<(String, String)>,
    /// Check this instead of the file's formulas (repeatable)
    #[arg(
        long = "formula",
        help_heading = "What to check",
        value_name = "EXPR",
        allow_hyphen_values = true
    )]
    pub formulas: Vec<String>,
    /// Check just this formula, assert or sweep (repeatable)
    #[arg(long, help_heading = "What to check", value_name = "NAME", conflicts_with = "formulas")]
    pub only: Vec<String>,
    /// Report mistakes only, and build no chain
    #[arg(long, help_heading = "What to check", conflicts_with_all = ["formulas", "only", "measures", "sensitivity", "plot"])]
    pub no_formulas: bool,
    /// Add the long-run throughput of each action, and the occupancy of each process and tuple
    #[arg(long, help_heading = "What to check")]
    pub measures: bool,
    /// Add what a rise of 1% in each named rate does to each result
    #[arg(long, help_heading = "What to check")]
    pub sensitivity: bool,
    /// Do only the K-th of N shares of the formulas and sweep points
    #[arg(long, help_heading = "What to check", value_name = "K/N", conflicts_with = "plot")]
    pub shard: Option<Shard>,
    /// Fail on warnings too
    #[arg(long, help_heading = "What to check")]
    pub deny_warnings: bool,
    /// The path that standard input stands for, which settles its language and its imports
    #[arg(long, help_heading = "What to check", value_name = "PATH")]
    pub stdin_path: Option<PathBuf>,

    /// How to report
    #[arg(long, help_heading = "Output", default_value = "human")]
    pub format: Format,
    /// Draw each sweep as an SVG file in this folder
    #[arg(long, help_heading = "Output", value_name = "DIR")]
    pub plot: Option<PathBuf>,
    /// Where --export writes; a stem for formats of several files [default: standard output]
    #[arg(short, long, help_heading = "Output", value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// With --fmt, only list the files that would change
    #[arg(long, help_heading = "Output")]
    pub dry_run: bool,
    /// Trace the work on standard error: its phases (info), and every method tried (debug)
    #[arg(long, help_heading = "Output", value_name = "LEVEL", default_value = "off")]
    pub log: log::Level,

    /// Solve the chain, or estimate by simulation
    #[arg(long, help_heading = "Method", default_value = "numeric")]
    pub engine: Engine,
    /// The relative error allowed
    #[arg(long, help_heading = "Method", value_name = "E", default_value = "1e-6", value_parser = values::fraction)]
    pub precision: f64,
    /// Work on the bisimulation quotient
    #[arg(long, help_heading = "Method", alias = "minimize")]
    pub minimise: bool,
    /// Explore interchangeable sites and components one by one
    #[arg(long, help_heading = "Method")]
    pub no_symmetry: bool,
    /// The confidence of an estimate
    #[arg(long, help_heading = "Method", value_name = "P", default_value = "0.99", value_parser = values::fraction)]
    pub confidence: f64,
    /// The most runs for one estimate, and the steps of each run for a long-run mean
    #[arg(long, help_heading = "Method", value_name = "N", default_value = "100000", value_parser = values::count)]
    pub samples: NonZeroUsize,
    /// The seed of a simulation or an estimate
    #[arg(long, help_heading = "Method", value_name = "N", default_value = "0")]
    pub seed: u64,

    /// End a simulation after this many steps [default: 100, unless --until is given]
    #[arg(long, help_heading = "Limits", value_name = "N")]
    pub steps: Option<u64>,
    /// End a simulation at this model time
    #[arg(long, help_heading = "Limits", value_name = "T", value_parser = values::time)]
    pub until: Option<f64>,
    /// The most states to explore [default: 50000000]
    #[arg(long, help_heading = "Limits", value_name = "N", value_parser = values::count)]
    pub max_states: Option<NonZeroUsize>,
    /// The most memory to use, such as 512M or 8G [default: three quarters of the machine's]
    #[arg(long, help_heading = "Limits", value_name = "SIZE", value_parser = values::size)]
    pub max_memory: Option<usize>,
    /// The most time for each file [default: no limit]
    #[arg(long, help_heading = "Limits", value_name = "SECONDS", value_parser = values::seconds)]
    pub timeout: Option<Duration>,
    /// The number of threads [default: one for each core]
    #[arg(long, help_heading = "Limits", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,

    /// Some editors pass this; `initialize` tells the server the same.
    #[arg(long = "clientProcessId", hide = true)]
    client_process_id: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Human,
    Json,
    Github,
    Sarif,
    Csv,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Engine {
    Numeric,
    Statistical,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Export {
    Dot,
    Prism,
    Mrmc,
    Drn,
    Jani,
    Csv,
}

pub enum Mode<'a> {
    Serve,
    Check,
    Format,
    Simulate,
    Export(Export),
    Compare,
    Explain(Option<&'a str>),
    Completions(clap_complete::Shell),
}

/// Options, and the modes in which they mean something. To ignore one elsewhere would mislead.
const SCOPES: [(&[&str], &[&str]); 10] = [
    (
        &[
            "only",
            "no_formulas",
            "measures",
            "sensitivity",
            "shard",
            "deny_warnings",
            "plot",
            "engine",
            "confidence",
            "samples",
        ],
        &["check"],
    ),
    (&["formulas", "precision", "minimise"], &["check", "export"]),
    (&["max_states", "no_symmetry"], &["check", "export", "compare"]),
    (&["constants", "max_memory", "timeout"], &["check", "export", "compare", "simulate"]),
    (&["stdin_path"], &["check", "fmt", "export", "compare", "simulate"]),
    (&["format"], &["check", "compare", "simulate"]),
    (&["seed"], &["check", "simulate"]),
    (&["steps", "until"], &["simulate"]),
    (&["output"], &["export"]),
    (&["dry_run"], &["fmt"]),
];

impl Arguments {
    /// Ends the process after `--help`, `--version` or bad usage.
    pub fn read() -> Self {
        let mut command = Self::command();
        let matches = command.get_matches_mut();
        let arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        match misplaced_option(&command, &matches).or_else(|| arguments.misuse()) {
            Some(message) => command.error(ErrorKind::ArgumentConflict, message).exit(),
            None => arguments,
        }
    }

    pub fn mode(&self) -> Mode<'_> {
        let flags = [
            (self.check, Mode::Check),
            (self.fmt, Mode::Format),
            (self.simulate, Mode::Simulate),
            (self.compare, Mode::Compare),
        ];
        (flags.into_iter().find_map(|(given, mode)| given.then_some(mode)))
            .or(self.export.map(Mode::Export))
            .or(self.explain.as_ref().map(|code| Mode::Explain(code.as_deref())))
            .or(self.completions.map(Mode::Completions))
            .unwrap_or(Mode::Serve)
    }

    fn misuse(&self) -> Option<String> {
        let is_statistical = self.engine == Engine::Statistical;
        let message = match (self.mode(), self.paths.len()) {
            (Mode::Serve, 1..) => "say what to do with the path, as in `stoklaim-lsp --check PATH`",
            (Mode::Explain(_) | Mode::Completions(_), 1..) => "this mode takes no path",
            (Mode::Check | Mode::Format, 0) => "name a file or a folder, such as `.`",
            (Mode::Simulate | Mode::Export(_), 0 | 2..) => "name exactly one file",
            (Mode::Compare, paths) if paths != 2 => "--compare takes exactly two files",
            (Mode::Simulate | Mode::Compare, _)
                if !matches!(self.format, Format::Human | Format::Json) =>
            {
                "this mode has only the formats `human` and `json`"
            }
            _ if is_statistical && self.minimise => "--minimise needs the numeric engine",
            _ if is_statistical && self.sensitivity => {
                "--sensitivity needs the numeric engine: a change of 1% is lost in an estimate's noise"
            }
            (Mode::Export(Export::Csv), _) if self.minimise => {
                "--export csv has a row for every state, so it cannot go with --minimise"
            }
            _ => return None,
        };
        Some(message.to_owned())
    }
}

fn misplaced_option(command: &clap::Command, matches: &ArgMatches) -> Option<String> {
    let is_given = |id: &&&str| matches.value_source(id) == Some(ValueSource::CommandLine);
    SCOPES.iter().filter(|(_, modes)| !modes.iter().any(|mode| is_given(&mode))).find_map(
        |(options, modes)| {
            let id = options.iter().find(is_given)?;
            let flag =
                command.get_arguments().find(|argument| argument.get_id() == id)?.get_long()?;
            Some(format!("--{flag} goes with --{}", modes.join(" or --")))
        },
    )
}
