//! Who sees what: every route of the OpenAPI file, called by each kind of outsider and then by someone who may.

mod scene;
mod table;

use std::collections::BTreeSet;

use regex::Regex;

use self::scene::{PRIVATE, SECRETS, Scene};
use self::table::{ROUTES, Who};
use crate::support::{TestVault, User};

/// A method and a path, without its query or the names of its parameters.
fn shape(request: &str) -> String {
    Regex::new(r"\{\w+\}|\$\w+").unwrap().replace_all(request.split('?').next().unwrap(), "{}").into()
}

#[tokio::test]
async fn every_route_of_the_openapi_file_is_classified() {
    let file = TestVault::new().await.get("/openapi.json").await;
    let mut described = BTreeSet::new();
    for (path, methods) in file["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let scope = operation["security"][0]["bearer"][0].as_str().unwrap_or_default();
            described.insert((shape(&format!("{} {path}", method.to_uppercase())), scope));
        }
    }
    let classified: BTreeSet<_> = ROUTES.iter().map(|(request, scope, ..)| (shape(request), *scope)).collect();
    let unmatched: Vec<_> = described.symmetric_difference(&classified).collect();
    assert!(unmatched.is_empty(), "routes/table.rs and the API differ in these routes or scopes: {unmatched:#?}");
}

/// What a caller is to get.
#[derive(Clone, Copy, Debug)]
enum Expected {
    Status(u16),
    /// Success, or a conflict with the state of things: the request was valid and the caller let in.
    Admitted,
    /// An admin of another team may lack whatever the route needs. They only must not be shown ours.
    Anything,
}

/// What a member below the document's level, a member above it, and another team's admin get.
fn for_outsiders(who: Who) -> [Expected; 3] {
    use Expected::{Admitted, Anything, Status};
    match who {
        Who::Anyone | Who::Holder(_) | Who::Owners => [Anything; 3],
        Who::Members | Who::MembersFiltered => [Admitted; 3],
        Who::Team => [Admitted, Admitted, Status(404)],
        Who::Readers => [Status(404), Admitted, Status(404)],
        Who::Managers => [Status(404), Status(403), Status(404)],
        Who::OwnerOrAdmins | Who::OwnerAlone => [Status(404); 3],
        Who::FormerReader => [Admitted, Status(404), Status(404)],
        Who::Admins => [Status(403), Status(403), Anything],
        Who::AdminsOfTheTeam => [Status(403), Status(403), Status(404)],
    }
}

struct Walk {
    scene: Scene,
    faults: Vec<String>,
}

impl Walk {
    /// Sends a row's request, notes what is wrong with the reply, and returns it in lower case.
    async fn visit(
        &mut self,
        row: &table::Route,
        name: &str,
        user: &User,
        expected: Expected,
        hidden: &[&str],
    ) -> String {
        let (request, body) = (self.scene.fill(row.0), self.scene.fill(row.3));
        let accept = [("accept", "application/json, text/event-stream"), ("content-type", "application/json")];
        let response = user.send(&request, &accept, body).await;
        let status = response.status().as_u16();
        let reply = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap();
        let reply = String::from_utf8_lossy(&reply).to_lowercase();
        let is_right = match expected {
            Expected::Status(expected) => status == expected,
            Expected::Admitted => status < 300 || status == 409,
            Expected::Anything => status < 500,
        };
        if !is_right {
            self.faults.push(format!("{} gave {name} {status}, not {expected:?}: {reply:.200}", row.0));
        }
        if let Some(secret) = hidden.iter().find(|secret| reply.contains(**secret)) {
            self.faults.push(format!("{} showed {name} {secret:?}: {reply:.600}", row.0));
        }
        reply
    }
}

#[tokio::test]
async fn each_route_gives_outsiders_nothing_and_the_right_caller_what_it_should() {
    let vault = TestVault::with(&[("EMBED_MODEL", "openai/vectors")]).await;
    let (scene, people) = Scene::set(&vault).await;
    let mut walk = Walk { scene, faults: Vec::new() };
    let everything = [&SECRETS[..], &[PRIVATE]].concat();
    let before = walk.scene.state(&vault, &people).await;

    for row @ (_, scope, who, _) in ROUTES {
        let turned_away = match who {
            Who::Anyone => Expected::Admitted,
            Who::Holder(refusal) => Expected::Status(*refusal),
            _ => Expected::Status(401),
        };
        walk.visit(row, "nobody", &vault.holder_of(""), turned_away, &everything).await;
        walk.visit(row, "a revoked key", &people.revoked, turned_away, &everything).await;
        if let Some(key) = people.without_scope.get(scope) {
            walk.visit(row, "a key without the scope", key, Expected::Status(403), &everything).await;
        }
        let [lower, peer, stranger] = for_outsiders(*who);
        walk.visit(row, "a lower level", &people.lower, lower, &everything).await;
        walk.visit(row, "a non-owner", &people.peer, peer, &[PRIVATE]).await;
        walk.visit(row, "another team", &people.stranger, stranger, &everything).await;
        if *who == Who::OwnerAlone {
            walk.visit(row, "an admin", &vault, Expected::Status(404), &[PRIVATE]).await;
        }
    }
    assert_eq!(walk.scene.state(&vault, &people).await, before, "an outsider changed something");

    // Without this, a refusal might be of a request that is simply wrong.
    for row @ (request, _, who, _) in ROUTES {
        let user = match who {
            Who::Anyone | Who::Holder(_) | Who::FormerReader => continue,
            Who::Admins | Who::AdminsOfTheTeam => &*vault,
            _ => &people.owner,
        };
        let reply = walk.visit(row, "the right caller", user, Expected::Admitted, &[]).await;
        if *who == Who::MembersFiltered && !everything.iter().any(|secret| reply.contains(secret)) {
            walk.faults.push(format!("{request} has nothing to hide, even from the owner: {reply:.600}"));
        }
    }
    assert!(walk.faults.is_empty(), "{}", walk.faults.join("\n"));
}

#[tokio::test]
async fn no_path_climbs_out_of_its_place() {
    let vault = TestVault::new().await;
    for path in ["../a.txt", "a/../../b.txt", "a%2F..%2F..%2Fb.txt", "..%5C..%5Cb.txt"] {
        assert_eq!(vault.bytes(&format!("POST /documents?path={path}"), "Words.").await.0, 400, "{path}");
    }
    for route in ["/documents/..%2F..%2Flink.secret/file", "/documents/../../link.secret", "/shared/..%2Flink.secret"] {
        assert_eq!(vault.status(&format!("GET {route}")).await, 404, "{route}");
    }
}
