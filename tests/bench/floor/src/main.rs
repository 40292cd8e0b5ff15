//! Prints the microseconds that a verifier's bare cryptography takes in one present-proof 3.0
//! exchange with JWTs, with the same library calls as the agent and nothing cached.
//!
//! It seals a request and an ack, and opens a presentation. Each of the three takes two key
//! agreements, and sealing a new key as well. It then checks two Ed25519 signatures.
//!
//! A second number leaves out the three static agreements, which a connection could keep.

use std::hint::black_box;
use std::time::Instant;

use nuncio_did::{Algorithm, CryptoError, KeyType, SecretKey};

const ROUNDS: u32 = 5000;

fn main() -> Result<(), CryptoError> {
    let new = || SecretKey::generate(KeyType::X25519);
    let (ours, theirs, signer) = (new()?, new()?, SecretKey::generate(KeyType::Ed25519)?);
    let message = [7; 1024];
    let (signature, started) = (signer.sign(&message)?, Instant::now());
    for _ in 0..ROUNDS {
        for _ in 0..2 {
            black_box(new()?.agree(theirs.public())?);
            assert!(signer.public().verifies(Algorithm::EdDsa, black_box(&message), &signature));
        }
        black_box(ours.agree(theirs.public())?);
    }
    let fresh = started.elapsed();
    for _ in 0..3 * ROUNDS {
        black_box(ours.agree(theirs.public())?);
    }
    println!("{} {}", (started.elapsed() / ROUNDS).as_micros(), (fresh / ROUNDS).as_micros());
    Ok(())
}
