//! A table's row, said in words: "3 | 60" means nothing without the names of its columns.

/// The first row of the table whose row starts at byte `start` of `text`. `None` for that first row itself.
pub fn header_above(text: &str, start: usize) -> Option<&str> {
    let rows_above = text[..start].lines().rev().take_while(|line| line.starts_with('|'));
    rows_above.last()
}

/// "Origin: Kenya, Bags: 3". `None` where the first row is no header, as in a form of labels and values.
pub fn with_column_names(header: &str, row: &str) -> Option<String> {
    let (names, values) = (cells(header), cells(row));
    let is_header = names.len() > 2 && names.len() == values.len();
    let filled = names.into_iter().zip(values).filter(|(_, value)| !value.is_empty());
    let labelled = filled.map(|(name, value)| if name.is_empty() { value.into() } else { format!("{name}: {value}") });
    is_header.then(|| labelled.collect::<Vec<_>>().join(", "))
}

fn cells(row: &str) -> Vec<&str> {
    let row = row.trim().trim_start_matches('|');
    row.strip_suffix('|').unwrap_or(row).split(" |").map(str::trim).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_takes_the_names_of_its_own_table() {
        let text = "| a | b | c |\n\n| Wood | Planks | Note |\n| Oak | 4 | dry |\n| Ash | 9 | |";
        let row = text.rfind("| Ash").unwrap();
        assert_eq!(with_column_names(header_above(text, row).unwrap(), &text[row..]).unwrap(), "Wood: Ash, Planks: 9");
        assert_eq!(header_above(text, text.find("| Wood").unwrap()), None);
    }
}
