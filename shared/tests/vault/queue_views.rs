//! `/manageQueue`: who sees which items, and the lists and totals.

use serde_json::{Value, json};

use crate::support::{TestVault, strings, with};

#[tokio::test]
async fn a_member_and_another_team_reach_nothing_on_any_route() {
    let (vault, site) = TestVault::with_site().await;
    let id = vault.submit(site.request("/a"), json!({})).await;
    let (before, owner) = (vault.item(&id).await, vault.get("/me").await["user_id"].clone());
    let (member, stranger) =
        (vault.user("ana@example.com", "alpha", 8).await, vault.user("cy@example.com", "beta", 10).await);
    for other in [&member, &stranger] {
        let me = other.get("/me").await["user_id"].clone();
        let body = json!({ "status": "held", "targetUserId": me, "itemIds": [id], "ids": [id], "newStatus": "held" });
        for route in [
            "GET items/ID",
            "PATCH items/ID",
            "DELETE items/ID",
            "POST items/ID/retry",
            "POST complete/ID",
            "POST fail/ID",
            "POST cancel/ID",
            "POST transfer/ID",
        ] {
            let route = route.replace(' ', " /manageQueue/").replace("ID", &id);
            assert_eq!(other.call(&route, body.clone()).await.0, 404, "{route}");
        }
        for route in ["status", "hold", "unhold", "remove", "replace", "delete", "metadata", "refresh-jwt"] {
            let route = if route == "refresh-jwt" { route.into() } else { format!("bulk/{route}") };
            let skipped = json!([{ "id": id, "reason": "there is no such queue item" }]);
            assert_eq!(other.queue(&route, body.clone()).await["skipped"], skipped, "{route}");
        }
        for list in ["items", "items-summary"] {
            assert_eq!(
                other.get(&format!("/manageQueue/{list}?user_id={}", owner.as_str().unwrap())).await["total"],
                0
            );
        }
        assert_eq!(other.get("/manageQueue/stats").await["pending"], 0);
        assert_eq!(other.queue("status-check", body).await["statuses"], json!({}));
        assert_eq!(other.queue("process", Value::Null).await["item"], Value::Null);
        assert_eq!(other.queue("process-background", Value::Null).await["items_queued"], 0);
        assert_eq!(other.call("POST /maintainSource", with(site.request("/a"), json!({ "queueId": id }))).await.0, 404);
    }
    assert_eq!(member.call("POST /manageQueue/process-background", json!({ "queueId": id })).await.0, 403);
    for route in [
        "GET /manageQueue/jobs",
        "GET /manageQueue/dead-letters",
        "POST /manageQueue/pause",
        "POST /manageQueue/resume",
        "PATCH /manageQueue/settings",
        "GET /connectors",
        "PUT /connectors/fathom",
        "POST /sync/fathom",
    ] {
        assert_eq!(member.status(route).await, 403, "{route}");
    }
    assert_eq!(vault.item(&id).await, before);
}

#[tokio::test]
async fn what_a_member_gives_away_is_held_until_its_new_owner_releases_it() {
    let (vault, site) = TestVault::with_site().await;
    let (ana, bo) = (vault.user("ana@example.com", "alpha", 3).await, vault.user("bo@example.com", "alpha", 4).await);
    let id = ana.submit(site.request("/a"), json!({})).await;
    let found = ana.queue("lookup-user", json!({ "email": "Bo@example.com" })).await;
    assert_eq!((&found["user"]["access_level"], &found["user"]["org_id"]), (&json!(4), &json!("alpha")));
    assert_eq!(ana.call("POST /manageQueue/lookup-user", json!({ "email": "cy@example.com" })).await.0, 404);

    ana.queue(&format!("transfer/{id}"), json!({ "targetUserId": found["user"]["id"] })).await;
    assert_eq!(
        (ana.get("/manageQueue/items").await["total"].clone(), bo.get("/manageQueue/stats").await["held"].clone()),
        (json!(0), json!(1))
    );
    bo.queue("bulk/unhold", json!({ "itemIds": [id] })).await;
    assert_eq!(bo.item(&id).await["status"], "pending");
}

#[tokio::test]
async fn every_filter_and_page_agrees_with_the_items_after_random_changes() {
    let (vault, site) = TestVault::with_site().await;
    let member = vault.user("ana@example.com", "alpha", 3).await;
    let (tables, statuses) = ([None, Some("books"), Some("books_testing")], ["pending", "held", "completed", "failed"]);
    let (mut random, mut ids) = (fastrand::Rng::with_seed(7), Vec::new());
    for number in 0..24 {
        let request =
            with(site.request(&format!("/{number}")), json!({ "sourceTitle": (["Über", "Unter"][number % 2]) }));
        ids.push(
            [&*vault, &member][random.usize(..2)].submit(request, json!({ "tableName": random.choice(tables) })).await,
        );
    }
    for _ in 0..40 {
        let change = json!({ "status": random.choice(statuses), "tableName": random.choice(tables), "priority": random.u8(..=100) });
        vault.ok(&format!("PATCH /manageQueue/items/{}", random.choice(&ids).unwrap()), change).await;
    }
    vault.queue("bulk/remove", json!({ "itemIds": ids.drain(..4).collect::<Vec<_>>() })).await;
    let mut items = Vec::new();
    for id in ids.iter().rev() {
        items.push(vault.item(id).await);
    }

    let me = vault.get("/me").await["user_id"].clone();
    let filters = [
        ("", "max_attempts", json!(3)),
        ("status=held", "status", json!("held")),
        ("table_name=books", "table_name", json!("books")),
        ("user_id=mine", "user_id", me),
        ("search=%C3%BCb", "source_title", json!("Über")),
    ];
    for (query, field, value) in filters {
        let expected = strings(&items.iter().filter(|item| item[field] == value).cloned().collect(), "id");
        let (mut by_offset, mut by_cursor, mut cursor) = (Vec::new(), Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let route = format!("/manageQueue/items-summary?{query}&limit=3");
            by_offset.extend(strings(&vault.get(&format!("{route}&offset={}", by_offset.len())).await["items"], "id"));
            let page = vault.get(&format!("{route}&cursor={after}")).await;
            assert_eq!(page["total"], expected.len(), "{query}");
            by_cursor.extend(strings(&page["items"], "id"));
            cursor = page["next_cursor"].as_str().map(String::from);
        }
        assert!(!expected.is_empty() && by_offset == expected && by_cursor == expected, "{query}");
    }
    for (query, is_testing) in [("", false), ("?table_name=books_testing", true)] {
        let stats = vault.get(&format!("/manageQueue/stats{query}")).await;
        for status in statuses {
            let matching = items
                .iter()
                .filter(|item| item["status"] == status && (item["table_name"] == "books_testing") == is_testing);
            assert_eq!(stats[status], matching.count(), "{query} {status}");
        }
    }
}

#[tokio::test]
async fn the_averages_tell_waiting_from_working() {
    let (vault, site) = TestVault::with_site().await;
    assert_eq!(vault.get("/manageQueue/stats").await["avgProcessingSeconds"], Value::Null);
    for seconds in [1_000, 3_000] {
        let id = vault.submit(site.request("/a"), json!({})).await;
        vault.wait(5_000);
        vault.queue("process", Value::Null).await;
        vault.wait(seconds);
        vault.queue(&format!("complete/{id}"), Value::Null).await;
    }
    let stats = vault.get("/manageQueue/stats").await;
    let thousands = |field: &str| (stats[field].as_f64().unwrap() / 1_000.0).round();
    assert_eq!((thousands("avgProcessingSeconds"), thousands("avgQueueToCompletionSeconds")), (2.0, 7.0));
}
