//! `serve`: the API, the web app and all workers in one process.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::serve::ListenerExt;
use docvault_shared::http;
use docvault_shared::local::Workers;
use tokio::net::TcpListener;

use super::{add, sign_in};
use crate::args::{Add, Options, Serve};
use crate::client::Client;
use crate::output;
use crate::place::Place;

const GRACE_FOR_REQUESTS: Duration = Duration::from_secs(10);

pub async fn run(options: &Options, Serve { listen, paths }: Serve) -> anyhow::Result<()> {
    ensure!(options.url.is_none(), "serve works on a folder, so it takes --data and not --url");
    let place = Arc::new(Place::open(options)?);
    let routes = http::router(place.vault.clone()).merge(docvault_web::router(place.vault.clone())?);
    let listener = TcpListener::bind(listen)
        .await
        .with_context(|| format!("cannot listen on {listen} (--listen takes another address)"))?;
    let address = listener.local_addr()?;
    if !address.ip().is_loopback() {
        output::warn(
            "other machines can reach this address, and keys would cross the network in the clear: put TLS in front",
        );
    }
    let url = url_of(address);
    let _served = place.folder.mark_as_served(&url)?;
    let workers = Workers::start(&place.vault);
    let invitation = invitation(&place, options, &url).await;
    output::line(&format!("Docvault is listening on http://{address}\n{invitation}"))?;

    let (stop, stopped) = tokio::sync::oneshot::channel();
    // Tokens are small writes, which Nagle's algorithm would hold back.
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let server = axum::serve(listener, http::own_origin_only(routes, &place.vault.settings));
    let mut server = server.with_graceful_shutdown(async { stopped.await.unwrap_or_default() }).into_future();
    let outcome = tokio::select! {
        // In this order, so that the model counts as loading before the first request is taken.
        biased;
        Err(error) = start_up(&place, options, paths) => Err(error),
        served = &mut server => served.map_err(Into::into),
        () = asked_to_stop() => Ok(()),
    };
    let _ = stop.send(());
    let requests = async { (server.await, place.vault.answers.finished().await) };
    let _ = tokio::join!(tokio::time::timeout(GRACE_FOR_REQUESTS, requests), workers.stop());
    outcome
}

fn url_of(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}

/// A vault of several teams is served all the same, without a link.
async fn invitation(place: &Arc<Place>, options: &Options, url: &str) -> String {
    match async { sign_in::link(&Client::local(place.clone(), options).await?, None, url).await }.await {
        Ok(link) => format!("Sign in: {}", link.url),
        Err(error) => format!("For a link, run `docvault sign-in`: {error}"),
    }
}

async fn start_up(place: &Arc<Place>, options: &Options, paths: Vec<std::path::PathBuf>) -> anyhow::Result<()> {
    place.load_model().await;
    if !paths.is_empty() {
        let added = add::add(&Client::local(place.clone(), options).await?, &Add { paths, ..Add::default() }).await?;
        tracing::info!(documents = added.documents.len(), "added");
    }
    Ok(())
}

pub async fn asked_to_stop() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        tokio::select! {
            _ = terminate.recv() => return,
            _ = tokio::signal::ctrl_c() => return,
        }
    }
    let _ = tokio::signal::ctrl_c().await;
}
