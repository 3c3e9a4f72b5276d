//! Files that need more than reading: scans, photos, mail, locked and damaged ones.

use serde_json::{Value, json};

use crate::support::{Provider, Reply, TestVault, id_of, pdf, picture, strings};

const WITH_VISION: (&str, &str) = ("CLASSIFY_MODEL", "openai/scripted");

fn size_of(jpeg: &[u8]) -> (u32, u32) {
    image::load_from_memory_with_format(jpeg, image::ImageFormat::Jpeg).unwrap().to_luma8().dimensions()
}

#[tokio::test]
async fn a_hit_knows_its_page_and_the_page_has_a_picture_and_boxes() {
    let vault = TestVault::new().await;
    let document = vault.add("rules.pdf", pdf(&["Gates open at seven.", "Forklifts need a permit."])).await;
    assert_eq!(vault.ok("POST /search", json!({ "query": "forklift" })).await["results"][0]["page"], 2);
    let page = format!("GET /documents/{}/pages", id_of(&document));
    assert_eq!(size_of(&vault.bytes(&format!("{page}/2/image?size=thumbnail"), "").await.1), (400, 200));
    assert_eq!(vault.status(&format!("{page}/3/image")).await, 404);
    let found = &vault.on("GET", &document, "/pages/2/boxes?quote=need+a+permit").await["boxes"][0];
    assert!(
        (0.1..0.3).contains(&found["x"].as_f64().unwrap()) && (0.2..0.3).contains(&found["y"].as_f64().unwrap()),
        "{found}"
    );
}

#[tokio::test]
async fn a_damaged_empty_or_unsupported_file_is_kept_and_holds_up_nothing() {
    let vault = TestVault::new().await;
    let video = b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom".to_vec();
    let files = [("cut.pdf", b"%PDF-1.7\n3 0 obj <<".to_vec()), ("empty.txt", Vec::new()), ("a.mp4", video.clone())];
    let mut uploaded = Vec::new();
    for (path, bytes) in files {
        uploaded.push(vault.upload(path, bytes).await);
    }
    vault.step().await;
    assert_eq!(vault.jobs().await, [] as [Value; 0], "nothing is tried again");
    for (document, (state, cause)) in uploaded.iter().zip([
        ("needs_classification", "damaged"),
        ("needs_classification", "empty"),
        ("unsupported", "video/mp4"),
    ]) {
        let document = vault.show(document).await;
        assert!(
            document["state"] == state && document["error"]["message"].as_str().unwrap().contains(cause),
            "{document}"
        );
    }
    assert_eq!(vault.on("POST", &uploaded[2], "/reprocess").await, json!({ "skipped": true }));
    assert_eq!(vault.bytes(&format!("GET /documents/{}/file", id_of(&uploaded[2])), "").await.1, video);
}

#[tokio::test]
async fn only_scanned_pages_go_to_the_vision_model_and_none_is_paid_for_twice() {
    let vault = TestVault::with(&[WITH_VISION]).await;
    let is_scan = |body: &Value| body.to_string().contains("image/jpeg");
    vault.model.will(move |call| {
        if is_scan(&call.body) { Reply::text("Stamped by the harbour master.") } else { Reply::filed("Permit", &[]) }
    });
    let document = vault.add("permit.pdf", pdf(&["The permit covers berth nine.", ""])).await;
    assert_eq!(vault.on("GET", &document, "/text").await["pages"][1]["text"], "Stamped by the harbour master.");
    assert_eq!(
        document["model_usage"],
        json!({ "calls": 2, "pages_read": 1, "input_tokens": 22, "output_tokens": 14 })
    );
    vault.on("POST", &document, "/reprocess").await;
    vault.settle().await;
    assert_eq!(vault.model.take_calls().iter().filter(|call| is_scan(&call.body)).count(), 1);
}

#[tokio::test]
async fn a_document_may_spend_only_so_many_pages() {
    let vault = TestVault::with(&[WITH_VISION, ("MAX_MODEL_PAGES", "1")]).await;
    let document = vault.add("scans.pdf", pdf(&["", ""])).await;
    assert_eq!(document["model_usage"]["pages_read"], 1);
}

#[tokio::test]
async fn a_photo_is_filed_and_read_in_one_call() {
    for provider in Provider::ALL {
        let vault = TestVault::with(&[("CLASSIFY_MODEL", provider.chat_model())]).await;
        vault
            .model
            .always(Reply::text(json!({ "title": "Bakery receipt", "total": "4.2", "text": "Two croissants 4.20" })));
        let document = vault.add("photo.bin", picture(2_100, 21)).await;
        let seen =
            json!([document["mime_type"], document["title"], document["fields"]["total"], document["searchable"]]);
        assert_eq!(seen, json!(["image/png", "Bakery receipt", "4.20", true]));
        assert_eq!((vault.model.take_calls().len(), vault.find("croissant").await.len()), (1, 1));
        let shown = vault.bytes(&format!("GET /documents/{}/pages/1/image", id_of(&document)), "").await.1;
        assert_eq!(size_of(&shown).0, 2_048);
    }
}

fn mail(subject: &str, attachment_type: &str, name: &str, attachment: &str) -> String {
    format!(
        "From: a@example.com\nTo: b@example.com\nSubject: {subject}\nMIME-Version: 1.0\n\
         Content-Type: multipart/mixed; boundary=\"{subject}\"\n\n--{subject}\nContent-Type: text/plain\n\nSee the file.\n\
         --{subject}\nContent-Type: {attachment_type}\nContent-Disposition: attachment; filename=\"{name}\"\n\n\
         {attachment}\n--{subject}--\n"
    )
}

#[tokio::test]
async fn attachments_become_documents_with_the_mails_level() {
    let vault = TestVault::new().await;
    let parent =
        vault.add("in.eml&access_level=7", mail("offer", "text/plain", "prices.txt", "Walnut costs more.")).await;
    let child = &vault.get("/documents?q=walnut").await["items"][0];
    assert_eq!(
        json!([child["path"], child["parent_id"], child["access_level"]]),
        json!(["in.eml/prices.txt", parent["id"], 7])
    );
    vault.edit(&parent, json!({ "access_level": 9 })).await;
    assert!(
        vault.user("eight@example.com", "alpha", 8).await.find("walnut").await.is_empty(),
        "hiding the mail hides it"
    );
    vault.on("DELETE", child, "").await;
    vault.on("POST", &parent, "/reprocess").await;
    vault.settle().await;
    assert_eq!(strings(&vault.get("/documents").await["items"], "path"), ["in.eml"]);
}

#[tokio::test]
async fn mail_within_mail_stops_at_the_limit() {
    let vault = TestVault::new().await;
    let innermost = mail("core", "text/plain", "a.txt", "Deep.");
    vault
        .add("in.eml", (0..6).fold(innermost, |inner, n| mail(&format!("level{n}"), "message/rfc822", "m.eml", &inner)))
        .await;
    let documents = vault.get("/documents").await["items"].take();
    assert_eq!(documents.as_array().unwrap().len(), 6);
    assert!(documents[0]["warnings"][0].as_str().unwrap().contains("limit of 5"), "{}", documents[0]);
}

#[tokio::test]
async fn a_transcripts_hit_is_one_turn_with_its_time() {
    let vault = TestVault::new().await;
    let cues = "WEBVTT\n\n00:00:01.000 --> 00:00:04.000\n<v Ada>Shall we begin?\n\n00:01:30.000 --> 00:01:34.000\n<v Bo>The kiln is cracked.\n";
    vault.add("call.vtt", cues).await;
    let hit = &vault.ok("POST /search", json!({ "query": "kiln" })).await["results"][0];
    assert_eq!(json!([hit["text"], hit["time"]]), json!(["Bo: The kiln is cracked.", 90.0]));
}
