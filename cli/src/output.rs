//! Results go to standard output. Progress and warnings go to standard error, and bars only to a terminal.

use std::io::{self, IsTerminal, Write};

use comfy_table::{ContentArrangement, Table, presets};
use docvault_shared::documents::DocumentView;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

pub fn json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string_pretty(value)?)?)
}

pub fn line(text: &str) -> anyhow::Result<()> {
    piece(&format!("{text}\n"))
}

/// Prints at once, without ending the line.
pub fn piece(text: &str) -> anyhow::Result<()> {
    let mut stdout = io::stdout();
    stdout.write_all(printable(text).as_bytes())?;
    Ok(stdout.flush()?)
}

/// Prints `text` with the marked parts of it in bold, where there is a terminal to show that.
pub fn line_with_emphasis<'a>(parts: impl IntoIterator<Item = (&'a str, bool)>) -> anyhow::Result<()> {
    let can_style = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let styled = |(text, is_bold)| {
        if is_bold && can_style { format!("\x1b[1m{}\x1b[0m", printable(text)) } else { printable(text) }
    };
    Ok(writeln!(io::stdout(), "{}", parts.into_iter().map(styled).collect::<String>())?)
}

pub fn warn(message: &str) {
    eprintln!("warning: {}", printable(message));
}

/// Without the control characters by which a file's name or a model's words could drive the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "")
}

/// An enum's name in the API.
pub fn name_of(value: &impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}

/// The first column is never wrapped, so that it can be copied.
pub fn table<const N: usize>(
    header: Option<[&str; N]>,
    rows: impl IntoIterator<Item = [String; N]>,
) -> anyhow::Result<()> {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_content_arrangement(ContentArrangement::Dynamic);
    if let Some(header) = header {
        table.set_header(header);
    }
    table.add_rows(rows);
    for (number, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if number == 0 {
            column.set_constraint(comfy_table::ColumnConstraint::ContentWidth);
        }
    }
    line(&table.trim_fmt())
}

pub fn documents(documents: &[DocumentView]) -> anyhow::Result<()> {
    let row = |document: &DocumentView| {
        let filed = &document.classification;
        let date = filed.date.map(|date| date.to_string()).unwrap_or_default();
        let title = filed.title.clone().unwrap_or_default();
        [
            document.id.to_string(),
            name_of(&document.state),
            name_of(&filed.kind),
            date,
            title,
            document.path.to_string(),
        ]
    };
    table(Some(["ID", "STATE", "KIND", "DATE", "TITLE", "PATH"]), documents.iter().map(row))
}

pub fn counting_bar(verb: &'static str, total: usize) -> ProgressBar {
    ProgressBar::new(total as u64).with_prefix(verb).with_style(style("{prefix} {bar:30} {pos}/{len} {wide_msg}"))
}

pub fn download_bar() -> ProgressBar {
    ProgressBar::no_length().with_style(style("Fetching the embedding model {bar:30} {bytes}/{total_bytes} {wide_msg}"))
}

pub fn show_download(bar: &ProgressBar, file: &str, done: u64, total: Option<u64>) {
    bar.set_message(file.to_owned());
    bar.set_length(total.unwrap_or(done));
    bar.set_position(done);
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}
