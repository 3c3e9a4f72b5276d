//! Tests through the module's three functions, on PDFs that are built here.

mod files;
mod layout;
mod pictures;
mod scripts;

use std::fmt::Write;

use bytes::Bytes;

use crate::extract::types::Page;

/// A PDF whose pages are 600 by 800 points. Its font `/F1` is Courier, whose letters are all 0.6 of its size wide.
#[derive(Default)]
struct Builder {
    /// Numbered from 3, after the catalogue and the page tree.
    objects: Vec<String>,
    pages: Vec<String>,
    fonts: String,
    x_objects: String,
    catalog: String,
}

impl Builder {
    /// Gives a reference to the object.
    fn object(&mut self, body: &str) -> String {
        self.objects.push(body.into());
        format!("{} 0 R", self.objects.len() + 2)
    }

    fn stream(&mut self, entries: &str, data: &str) -> String {
        self.object(&format!("<< {entries} /Length {} >>\nstream\n{data}\nendstream", data.len()))
    }

    fn page(mut self, entries: &str, content: &str) -> Self {
        let content = self.stream("", content);
        let page = self.object(&format!("<< /Type /Page /Parent 2 0 R /Contents {content} {entries} >>"));
        self.pages.push(page);
        self
    }

    /// Adds the font `/F2`, in which `A`, `B`, `C` and so on stand for `meanings`.
    fn with_alphabet(mut self, meanings: &[&str]) -> Self {
        let mut map = format!("1 begincodespacerange <00> <FF> endcodespacerange {} beginbfchar", meanings.len());
        for (code, meaning) in (b'A'..).zip(meanings) {
            let units: String = meaning.encode_utf16().map(|unit| format!("{unit:04X}")).collect();
            write!(map, " <{code:02X}> <{units}>").unwrap();
        }
        let map = self.stream("", &format!("{map} endbfchar"));
        self.fonts += &format!("/F2 << /Type /Font /Subtype /Type1 /BaseFont /Courier /ToUnicode {map} >>");
        self
    }

    fn build(&self) -> Bytes {
        let Self { fonts, x_objects, catalog, .. } = self;
        let courier = "/F1 << /Type /Font /Subtype /Type1 /BaseFont /Courier /Encoding /WinAnsiEncoding >>";
        let resources = format!("/Resources << /Font << {courier} {fonts} >> /XObject << {x_objects} >> >>");
        let (kids, count) = (self.pages.join(" "), self.pages.len());
        let roots = [
            format!("<< /Type /Catalog /Pages 2 0 R {catalog} >>"),
            format!("<< /Type /Pages /Kids [{kids}] /Count {count} /MediaBox [0 0 600 800] {resources} >>"),
        ];
        let size = self.objects.len() + 3;
        let (mut file, mut table) = ("%PDF-1.7\n".to_owned(), format!("xref\n0 {size}\n0000000000 65535 f \n"));
        for (number, object) in (1..).zip(roots.iter().chain(&self.objects)) {
            writeln!(table, "{:010} 00000 n ", file.len()).unwrap();
            writeln!(file, "{number} 0 obj\n{object}\nendobj").unwrap();
        }
        format!("{file}{table}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{}\n%%EOF\n", file.len()).into()
    }

    fn first_page(&self) -> Page {
        super::read(&self.build(), None).unwrap().pages.remove(0)
    }
}

fn one_page(content: &str) -> Builder {
    Builder::default().page("", content)
}

fn text_of(content: &str) -> String {
    one_page(content).first_page().text
}

/// Writes in Courier at 10 points.
fn at(x: usize, y: usize, text: &str) -> String {
    format!("BT /F1 10 Tf {x} {y} Td ({text}) Tj ET\n")
}

/// Lines 12 points apart.
fn column(x: usize, top: usize, lines: &[&str]) -> String {
    lines.iter().enumerate().map(|(row, line)| at(x, top - 12 * row, line)).collect()
}
