//! One module for each group of commands.

mod add;
mod add_url;
mod ask;
mod doctor;
mod documents;
mod extract;
mod files;
mod keys;
mod mcp;
mod moving;
mod queue;
mod reindex;
mod search;
mod serve;
mod sign_in;
mod watch;

use std::io::IsTerminal;

use clap::CommandFactory;
use docvault_shared::telemetry::{self, LogFormat};

pub use self::queue::Queue;
use crate::args::{Args, Command};
use crate::client::Client;
use crate::output;

pub async fn run(Args { command, options }: Args) -> anyhow::Result<()> {
    let options = options.with_place_from_environment()?;
    let is_server = matches!(command, Command::Serve(_));
    let format = if is_server && !std::io::stderr().is_terminal() { LogFormat::Json } else { LogFormat::Text };
    telemetry::start_logging(if is_server { "info" } else { "error" }, format);

    let (client, json) = (async || Client::connect(&options).await, options.json);
    match command {
        Command::Serve(args) => serve::run(&options, args).await,
        Command::Add(args) if args.watch => watch::run(&client().await?, &args, json).await,
        Command::Add(args) => add::run(&client().await?, &args, json).await,
        Command::Ask(args) => ask::run(&client().await?, args, json).await,
        Command::Search(args) => search::run(&client().await?, args, json).await,
        Command::List(args) => documents::list(&client().await?, &args, json).await,
        Command::Show { id, text } => documents::show(&client().await?, &id, text, json).await,
        Command::Remove { id, purge } => documents::remove(&client().await?, &id, purge, json).await,
        Command::Restore { id } => documents::restore(&client().await?, &id, json).await,
        Command::Reprocess { id, password } => {
            documents::reprocess(&client().await?, &id, password.given(), json).await
        }
        Command::Extract { file, password } => extract::run(&options, &file, password.given()).await,
        Command::Export { folder } => moving::export(&client().await?, &folder, json).await,
        Command::Import { folder } => moving::import(&client().await?, &folder, json).await,
        Command::Doctor { repair } => doctor::run(&client().await?, repair, json).await,
        Command::Mcp => mcp::run(client().await?).await,
        Command::Reindex => reindex::run(&client().await?, json).await,
        Command::Queue { command } => queue::run(&client().await?, command.unwrap_or(Queue::Stats), json).await,
        Command::Keys(command) => keys::run(&client().await?, command, &options).await,
        Command::SignIn(args) => sign_in::run(&client().await?, args, &options).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "docvault", &mut script);
            output::piece(&String::from_utf8_lossy(&script))
        }
    }
}
