//! The command line.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Context;
use clap::{Parser, Subcommand, ValueEnum};
use docvault_shared::classify::Kind;
use docvault_shared::ids::{DocumentId, SessionId, TeamId};
use jiff::civil::Date;

use crate::commands::Queue;

pub const USUAL_ADDRESS: &str = "127.0.0.1:8080";
const EXIT_CODES: &str = "Exit codes: 0 done, 1 failed, 2 wrong command line, 3 not found, 4 not allowed.";

/// Reads, files and searches your documents, and answers questions about them with citations.
#[derive(Parser)]
#[command(name = "docvault", version, after_help = EXIT_CODES)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Options {
    /// The vault's folder [env: DOCVAULT_DATA] [default: docvault in your data folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// A server or a deployed stack to use instead, with the key in DOCVAULT_API_KEY [env: DOCVAULT_URL]
    #[arg(long, global = true, conflicts_with = "data", value_parser = web_address)]
    pub url: Option<reqwest::Url>,
    /// The team to act in [env: DOCVAULT_TEAM] [default: the folder's only team, or "default"]
    #[arg(long, global = true)]
    pub team: Option<TeamId>,
    /// Print results as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// The model that answers: builtin, bedrock/ID, openai/ID or anthropic/ID
    #[arg(long, global = true, value_name = "MODEL")]
    pub chat_model: Option<String>,
    /// The model that files documents and reads scans
    #[arg(long, global = true, value_name = "MODEL")]
    pub classify_model: Option<String>,
    /// The model for search by meaning, or none
    #[arg(long, global = true, value_name = "MODEL")]
    pub embed_model: Option<String>,
}

fn web_address(text: &str) -> anyhow::Result<reqwest::Url> {
    let url = text.parse::<reqwest::Url>().ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.context("a URL starts with http:// or https://")
}

impl Options {
    pub fn names_a_model(&self) -> bool {
        [&self.chat_model, &self.classify_model, &self.embed_model].iter().any(|model| model.is_some())
    }

    /// Clap would let `DOCVAULT_URL` stand beside `--data`, and send files to a server that were meant for a folder.
    pub fn with_place_from_environment(mut self) -> anyhow::Result<Self> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        if self.data.is_none() && self.url.is_none() {
            self.data = variable("DOCVAULT_DATA").map(PathBuf::from);
            let url = variable("DOCVAULT_URL").map(|url| web_address(&url.to_string_lossy()));
            self.url = url.transpose().context("DOCVAULT_URL")?;
        }
        if self.team.is_none() {
            let team = variable("DOCVAULT_TEAM").map(|team| team.to_string_lossy().parse());
            self.team = team.transpose().context("DOCVAULT_TEAM")?;
        }
        Ok(self)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the web app, the API and all workers
    Serve(Serve),
    /// Add files, folders and URLs, and wait until they are searchable
    Add(Add),
    /// Answer a question, with sources
    Ask(Ask),
    /// Find passages by word and by meaning
    Search(Search),
    /// List documents, newest first
    List(List),
    /// Show one document
    Show {
        id: DocumentId,
        /// Print its text instead
        #[arg(long)]
        text: bool,
    },
    /// Move a document to the trash
    Remove {
        id: DocumentId,
        /// Erase it for good, with all of its versions
        #[arg(long)]
        purge: bool,
    },
    /// Take a document out of the trash
    Restore { id: DocumentId },
    /// Read and file a document again
    Reprocess {
        id: DocumentId,
        #[command(flatten)]
        password: Password,
    },
    /// Write the team's documents, conversations and ledger to a plain folder
    Export { folder: PathBuf },
    /// Put an export into an empty team, or go on with one that was cut short
    Import { folder: PathBuf },
    /// Try the storage and each model, compare the table, the files and the index, and say what to change
    Doctor {
        /// Mend the differences that are found
        #[arg(long)]
        repair: bool,
    },
    /// Serve the Model Context Protocol on standard input and output
    Mcp,
    /// Print a file's text, storing nothing
    Extract {
        file: PathBuf,
        #[command(flatten)]
        password: Password,
    },
    /// Embed all stored text again with the model that is set now, then switch search to it
    Reindex,
    /// See and steer the queue of sources, and the pipeline's jobs
    Queue {
        #[command(subcommand)]
        command: Option<Queue>,
    },
    /// Create, list and revoke API keys
    #[command(subcommand)]
    Keys(Keys),
    /// Print a link that signs in to the web app, once
    SignIn(SignIn),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
pub struct Serve {
    /// The address and port to listen on
    #[arg(long, default_value = USUAL_ADDRESS, value_name = "ADDRESS")]
    pub listen: SocketAddr,
    /// Files and folders to add
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub struct SignIn {
    /// The user whom it signs in [default: you]
    #[arg(long, value_name = "EMAIL")]
    pub user: Option<String>,
    /// Where the folder is being served, unless DOCVAULT_PUBLIC_URL says [default: where its server listens]
    #[arg(long, value_name = "URL", value_parser = web_address)]
    pub server: Option<reqwest::Url>,
}

#[derive(clap::Args, Default)]
pub struct Add {
    /// Files, folders and URLs
    #[arg(required = true, value_name = "PATH|URL")]
    pub paths: Vec<PathBuf>,
    /// The collection to put them in
    #[arg(long)]
    pub collection: Option<String>,
    /// The client that the documents concern
    #[arg(long)]
    pub client: Option<String>,
    /// Keep only the parts of a web page that match this CSS selector
    #[arg(long, value_name = "CSS", conflicts_with = "watch")]
    pub selector: Option<String>,
    /// Go on running, and keep the vault in step as files come, change and go
    #[arg(long)]
    pub watch: bool,
}

#[derive(clap::Args)]
pub struct Ask {
    /// What to ask
    #[arg(required_unless_present = "add")]
    pub question: Vec<String>,
    /// Files and folders to add first
    #[arg(long, num_args = 1.., value_name = "PATH")]
    pub add: Vec<PathBuf>,
    /// A conversation to go on with, or a name for a new one
    #[arg(long)]
    pub session: Option<SessionId>,
    #[command(flatten)]
    pub filter: Filter,
}

#[derive(clap::Args)]
pub struct Search {
    /// Words, a number, a "quoted phrase" or a description
    #[arg(required = true)]
    pub query: Vec<String>,
    /// How many passages to print
    #[arg(long, default_value_t = 10)]
    pub limit: usize,
    /// By word and meaning together, or by one of them
    #[arg(long, value_enum, default_value_t = Mode::Hybrid)]
    pub mode: Mode,
    #[command(flatten)]
    pub filter: Filter,
}

#[derive(Clone, Copy, ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Hybrid,
    Keyword,
    Semantic,
}

#[derive(clap::Args)]
pub struct List {
    /// Words in the name, title, tags or text
    pub words: Vec<String>,
    /// Only documents in this state
    #[arg(long, value_parser = ["processing", "stale", "ready", "needs_classification", "unsupported", "failed"])]
    pub state: Option<String>,
    /// List the trash instead
    #[arg(long)]
    pub trashed: bool,
    /// At most this many [default: all]
    #[arg(long)]
    pub limit: Option<usize>,
    #[command(flatten)]
    pub filter: Filter,
}

#[derive(clap::Args, serde::Serialize)]
#[command(next_help_heading = "Filters")]
pub struct Filter {
    /// Only documents with this tag; may be repeated
    #[arg(long = "tag", value_name = "TAG")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// Only this kind: invoice, receipt, contract, …
    #[arg(long)]
    pub kind: Option<Kind>,
    /// Only this collection
    #[arg(long)]
    pub collection: Option<String>,
    /// Only this client's documents
    #[arg(long)]
    pub client: Option<String>,
    /// Only documents dated on or after this day
    #[arg(long, value_name = "YYYY-MM-DD")]
    pub from: Option<Date>,
    /// Only documents dated on or before this day
    #[arg(long, value_name = "YYYY-MM-DD")]
    pub to: Option<Date>,
}

#[derive(clap::Args)]
pub struct Password {
    /// A locked file's password, which is not kept. The variable keeps it out of your shell's history
    #[arg(long, env = "DOCVAULT_FILE_PASSWORD", hide_env_values = true)]
    password: Option<String>,
}

impl Password {
    /// An empty variable is none.
    pub fn given(self) -> Option<String> {
        self.password.filter(|password| !password.is_empty())
    }
}

#[derive(Subcommand)]
pub enum Keys {
    /// Print a new key, making its user and team if they are new
    Create {
        #[arg(long, value_name = "EMAIL")]
        user: String,
        /// 9 and 10 are admins [default: the user's own; 10 for a team's first key, else 5]
        #[arg(long, value_parser = clap::value_parser!(u8).range(0..=10))]
        level: Option<u8>,
        /// What the key is for
        #[arg(long)]
        name: Option<String>,
        /// What it may do; may be repeated [default: all]
        #[arg(long = "scope", value_name = "SCOPE", value_delimiter = ',', value_parser = ["read", "write", "chat", "admin"])]
        scopes: Vec<String>,
        /// After how many days it stops working [default: never]
        #[arg(long, value_name = "DAYS", value_parser = clap::value_parser!(u16).range(1..))]
        expires_in: Option<u16>,
    },
    /// List the team's keys
    List,
    /// Make a key stop working
    Revoke { id: String },
}
