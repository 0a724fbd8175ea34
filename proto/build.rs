//! Generates the gRPC code. protox parses the contract, so no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=billhook.proto");
    tonic_prost_build::configure().compile_fds(protox::compile(["billhook.proto"], ["."])?)?;
    Ok(())
}
