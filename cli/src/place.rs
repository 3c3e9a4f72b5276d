//! The vault on this machine that a command works on.

use std::sync::Arc;

use anyhow::Context;
use docvault_shared::Vault;
use docvault_shared::auth::teams;
use docvault_shared::clock::Clock;
use docvault_shared::ids::TeamId;
use docvault_shared::local::DataFolder;
use docvault_shared::models::Models;
use docvault_shared::sandbox::{Limits, Sandbox};
use docvault_shared::settings::{Settings, Source};

use crate::args::Options;
use crate::output;

const DEFAULT_TEAM: &str = "default";

pub struct Place {
    pub folder: DataFolder,
    pub vault: Arc<Vault>,
}

impl Place {
    pub fn open(options: &Options) -> anyhow::Result<Self> {
        let (folder, settings) = folder_and_settings(options)?;
        let (models, stores) = (Models::new(&settings, None)?, folder.stores(Clock::default())?);
        Ok(Self { folder, vault: Vault::new(settings, stores, models, sandbox()?) })
    }

    /// The team that was named, or else the only one.
    pub async fn team(&self, options: &Options) -> anyhow::Result<TeamId> {
        if let Some(team) = &options.team {
            return Ok(team.clone());
        }
        let names: Vec<_> = teams::all(&self.vault).await?.into_iter().map(|team| team.id).collect();
        match &names[..] {
            [only] => Ok(only.clone()),
            [] => Ok(DEFAULT_TEAM.parse()?),
            _ => names.iter().find(|name| name.as_str() == DEFAULT_TEAM).cloned().with_context(|| {
                let names: Vec<_> = names.iter().map(TeamId::as_str).collect();
                format!("this vault has several teams, so name one with --team: {}", names.join(", "))
            }),
        }
    }

    /// Loads the embedding model, with a progress bar if it has to be fetched. Without it, search goes by words.
    pub async fn load_model(&self) {
        let bar = output::download_bar();
        let observer = |file: &str, done, total| output::show_download(&bar, file, done, total);
        let outcome = self.vault.models.load(&observer).await;
        bar.finish_and_clear();
        if let Err(error) = outcome {
            output::warn(&format!("{error}. Search by words still works."));
        }
    }
}

/// Flags come first, then the environment, then `docvault.toml`.
pub fn folder_and_settings(options: &Options) -> anyhow::Result<(DataFolder, Settings)> {
    let folder = options.data.clone().map(DataFolder::new).or_else(DataFolder::usual);
    let folder = folder.context("you have no data folder, so name one with --data")?;
    let settings = folder.settings(&Source(&|name| {
        let flag = match name {
            "DOCVAULT_CHAT_MODEL" => options.chat_model.clone(),
            "DOCVAULT_CLASSIFY_MODEL" => options.classify_model.clone(),
            "DOCVAULT_EMBED_MODEL" => options.embed_model.clone(),
            _ => None,
        };
        flag.or_else(|| std::env::var(name).ok())
    }))?;
    Ok((folder, settings))
}

pub fn sandbox() -> anyhow::Result<Sandbox> {
    Ok(Sandbox::of_this_program(Limits::default())?)
}
