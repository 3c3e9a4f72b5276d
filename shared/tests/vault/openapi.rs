//! The OpenAPI file in `docs/` is the one that the code generates.

use crate::support::TestVault;

#[tokio::test]
async fn the_committed_file_is_the_generated_one() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/openapi.json");
    let served = TestVault::new().await.holder_of("").get("/openapi.json").await;
    let generated = serde_json::to_string_pretty(&served).unwrap() + "\n";
    if std::env::var_os("DOCVAULT_UPDATE_OPENAPI").is_some() {
        std::fs::write(path, &generated).unwrap();
    }
    let is_current = std::fs::read_to_string(path).unwrap() == generated;
    assert!(is_current, "docs/openapi.json is out of date: run this test with DOCVAULT_UPDATE_OPENAPI=1");
}
