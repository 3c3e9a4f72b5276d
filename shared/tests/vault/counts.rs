//! Totals by month and issuer, facets, and a document's duplicates.

use serde_json::json;

use crate::support::{LEASE, TestVault, id_of, invoice, strings};

#[tokio::test]
async fn totals_are_grouped_by_month_or_issuer_and_currencies_stay_apart() {
    let vault = TestVault::new().await;
    let bills = [
        (Some("Hale Ltd"), Some("2025-11-04"), "10.10", "EUR"),
        (Some("HALE Ltd."), Some("2025-03-30"), "20.20", "EUR"),
        (Some("Birch"), Some("2025-03-01"), "5.00", "GBP"),
        (None, None, "1.00", "EUR"),
    ];
    for (number, (issuer, date, total, currency)) in (1..).zip(bills) {
        let document = vault.upload(&format!("{number}.txt"), invoice("Any", number, "2020-01-01", "9 EUR")).await;
        let fields = json!({ "issuer": issuer, "total": total, "currency": currency });
        vault.edit(&document, json!({ "kind": "invoice", "date": date, "fields": fields })).await;
    }
    let sum = |currency, total, documents| json!({ "currency": currency, "total": total, "documents": documents });
    let unknown = json!({ "key": null, "documents": 1, "totals": [sum("EUR", "1.00", 1)] });
    assert_eq!(
        vault.get("/totals?by=month").await["groups"],
        json!([
            { "key": "2025-03", "documents": 2, "totals": [sum("EUR", "20.20", 1), sum("GBP", "5.00", 1)] },
            { "key": "2025-11", "documents": 1, "totals": [sum("EUR", "10.10", 1)] },
            unknown,
        ])
    );
    assert_eq!(
        vault.get("/totals?by=issuer").await["groups"],
        json!([
            { "key": "Birch", "documents": 1, "totals": [sum("GBP", "5.00", 1)] },
            { "key": "HALE Ltd.", "documents": 2, "totals": [sum("EUR", "30.30", 2)] },
            unknown,
        ])
    );
    assert_eq!(vault.get("/facets").await["kinds"], json!([{ "name": "invoice", "count": 4 }]));
}

#[tokio::test]
async fn duplicates_are_the_other_documents_that_the_caller_may_list() {
    let vault = TestVault::new().await;
    let first = vault.upload("a.md&client=Acme", LEASE).await;
    for path in ["b.md&client=ACME", "c.md", "hidden.md&access_level=8&client=Zed", "replaced.md"] {
        vault.upload(path, LEASE).await;
    }
    vault.upload("replaced.md", "Other words.").await;
    let member = vault.user("member@example.com", "alpha", 5).await;
    let route = format!("/documents?duplicates_of={}", id_of(&first));
    assert_eq!(strings(&vault.get(&route).await["items"], "path"), ["hidden.md", "c.md", "b.md"]);
    let page = member.get(&format!("{route}&limit=1")).await;
    let next = member.get(&format!("{route}&cursor={}", page["next_cursor"].as_str().unwrap())).await;
    assert_eq!([strings(&page["items"], "path"), strings(&next["items"], "path")], [["c.md"], ["b.md"]]);
    assert_eq!(member.get("/facets").await["clients"], json!([{ "name": "Acme", "count": 2 }]));
}
