//! Search by words.

use serde_json::json;

use crate::support::{LEASE, MENU, TestVault, id_of, invoice};

async fn vault_of(files: &[(&str, &str)]) -> TestVault {
    let vault = TestVault::new().await;
    for (path, text) in files {
        vault.upload(path, *text).await;
    }
    vault.settle().await;
    vault
}

#[tokio::test]
async fn words_are_found_in_any_form_and_script() {
    let vault = vault_of(&[
        ("en", "The movers carried the boxes upstairs."),
        ("de", "Die Verträge für die Häuser liegen in der Hauptstraße."),
        ("fr", "Les factures sont payées chez le géomètre."),
        ("es", "Las reuniones del consejo son los lunes."),
        ("ru", "Договоры лежат в верхнем ящике, и ключ от него у секретаря."),
        ("zh", "仓库的租赁合同明年到期。"),
        ("ko", "창고의 임대 계약은 내년에 끝납니다."),
        ("th", "สัญญาเช่าโกดังจะหมดอายุปีหน้า"),
    ])
    .await;
    for (query, path) in [
        ("carrying a box", "en"),
        ("Vertrag", "de"),
        ("HAUPTSTRASSE", "de"),
        ("payees", "fr"),
        ("ge\u{301}ome\u{300}tre", "fr"),
        ("reunión", "es"),
        ("договор", "ru"),
        ("合同", "zh"),
        ("계약", "ko"),
        ("โกดัง", "th"),
        ("upstiars", "en"),
    ] {
        assert_eq!(vault.find(query).await, [path], "{query}");
    }
}

#[tokio::test]
async fn exact_things_win() {
    let vault = vault_of(&[
        ("a.txt", "Order K-204-7 for 12,40 and 40,12. Write to ann@example.org, example ann com. The red door, the door is red, green."),
        ("b.txt", "After a long list of other matters comes order K-7-204, for 40,12 less a discount, and the green door."),
        ("c.txt", "Among many other words that make this text longer, there is 1.240,00 and ann@example.com as well."),
        ("Plan+2+final.txt", "Nothing in here says its name."),
        ("d.txt", "The plan, plan 2, is final. A txt file."),
    ])
    .await;
    for (query, path) in [
        ("K-7-204", "b.txt"),
        ("12,40", "a.txt"),
        ("1240.00", "c.txt"),
        ("ann@example.com", "c.txt"),
        ("\"green door\"", "b.txt"),
        ("plan 2 final.txt", "Plan 2 final.txt"),
    ] {
        assert_eq!(vault.find(query).await[0], path, "{query}");
    }
}

#[tokio::test]
async fn nothing_is_a_syntax_error() {
    let vault = vault_of(&[("lease.md", LEASE)]).await;
    for query in ["\"", "\"\"", "(", "*", "-", "\\", "\0", "🙂", &"x".repeat(5_000)] {
        assert!(vault.find(query).await.is_empty(), "{query}");
    }
    for query in ["tenant AND", "title:tenant", "-tenant", "\"tenant", "tenant^2 OR )"] {
        assert_eq!(vault.find(query).await, ["lease.md"], "{query}");
    }
}

#[tokio::test]
async fn a_passage_is_verbatim_and_its_highlights_count_characters() {
    let vault = TestVault::new().await;
    let document = vault.add("a.txt", "Größe 📄 matters: the ladders stand in the shed.").await;
    let hit = &vault.ok("POST /search", json!({ "query": "the ladder" })).await["results"][0];
    assert_eq!(hit["text"], vault.on("GET", &document, "/text").await["pages"][0]["text"]);
    assert_eq!(hit["highlights"], json!([{ "start": 21, "end": 28 }]));
}

#[tokio::test]
async fn the_whole_of_a_long_document_is_indexed_and_no_passage_repeats() {
    let text = format!(
        "{}The last word is zeppelin.",
        "The crane lifts one crate from the barge to the quay.\n\n".repeat(3_000)
    );
    let vault = vault_of(&[("long.txt", &text)]).await;
    assert_eq!(vault.find("zeppelin").await, ["long.txt"]);
    assert!(vault.find("crane").await.len() <= 2);
}

#[tokio::test]
async fn filters_apply_before_the_limit_and_to_edits_at_once() {
    let vault = TestVault::new().await;
    for number in 0..40 {
        vault.upload(&format!("{number}.txt"), format!("Ladder {number}, ladder, ladder.")).await;
    }
    let wanted =
        vault.add("wanted.txt&collection=yard&client=Hale", "Somewhere behind the many crates is a ladder.").await;
    vault
        .edit(
            &wanted,
            json!({ "tags": ["Tools"], "date": "2025-06-01", "kind": "manual", "metadata": { "site": ["north", 2] } }),
        )
        .await;
    for is_indexed in [false, true] {
        for filter in [
            json!({ "collection": "yard" }),
            json!({ "client": "hale" }),
            json!({ "document_ids": [id_of(&wanted)] }),
            json!({ "tags": ["tool"], "kind": "manual" }),
            json!({ "from": "2025-06-01", "to": "2025-06-01" }),
            json!({ "metadata": { "site": 2 } }),
        ] {
            let found = vault.find_with(json!({ "query": "ladder", "limit": 1, "filter": filter })).await;
            assert_eq!(found, ["wanted.txt"], "{filter}, indexed: {is_indexed}");
        }
        vault.settle().await;
    }
    assert_eq!(vault.find("tools").await, ["wanted.txt"], "tags count as words");
    assert!(vault.find_with(json!({ "query": "ladder", "filter": { "document_ids": [] } })).await.is_empty());
}

#[tokio::test]
async fn grouping_keeps_each_documents_best_passage() {
    let many: String = (0..80)
        .map(|n| format!("# Shed {n}\n\n{}\n\n", "A ladder and another ladder are kept here. ".repeat(4)))
        .collect();
    let vault = vault_of(&[("many.md", &many), ("one.md", &format!("{MENU} Mind the ladder."))]).await;
    assert_eq!(vault.find_with(json!({ "query": "ladder", "group": "document" })).await, ["many.md", "one.md"]);
    vault.add("alike.md", format!("{MENU} Mind the ladder.\n")).await;
    assert_eq!(
        vault.get("/documents?q=soup").await["items"].as_array().unwrap().len(),
        2,
        "sharing a passage hides neither"
    );
}

#[tokio::test]
async fn a_kind_and_a_period_become_a_filter_unless_that_finds_nothing() {
    let (march, june) = (invoice("Hale Ltd", 1, "2025-03-04", "1.00"), invoice("Hale Ltd", 2, "2025-06-04", "2.00"));
    let german = "Rechnung\nRechnungsdatum: 20.03.2025\nWir danken für den Auftrag.\nGesamtbetrag 10,00 €";
    let vault = vault_of(&[("march", &march), ("june", &june), ("german", german)]).await;
    let reply = vault.ok("POST /search", json!({ "query": "invoices from March 2025" })).await;
    assert_eq!(reply["filters"], json!({ "kind": "invoice", "from": "2025-03-01", "to": "2025-03-31" }));
    let mut paths = crate::support::strings(&reply["results"], "path");
    paths.sort();
    assert_eq!(paths, ["german", "march"]);
    let dropped = vault.ok("POST /search", json!({ "query": "invoices from 2019" })).await;
    assert!(dropped["filters"] == json!({}) && dropped["results"][0].is_object(), "{dropped}");
}

#[tokio::test]
async fn a_copy_is_found_only_by_its_own_name_or_when_the_original_is_out_of_reach() {
    let vault = TestVault::new().await;
    let original = vault.add("papers/of/the/year/a.txt", "Herons wade in the shallows.").await;
    vault.add("spare.txt", "Herons wade in the shallows.").await;
    assert_eq!(vault.find("herons").await, ["papers/of/the/year/a.txt"]);
    assert_eq!(vault.find("spare.txt").await, ["spare.txt"]);
    vault.edit(&original, json!({ "access_level": 9 })).await;
    assert_eq!(vault.user("bo@example.com", "alpha", 5).await.find("herons").await, ["spare.txt"]);
}
