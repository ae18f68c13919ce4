fn main() -> Result<(), yard_gen::Error> {
    yard_gen::build("Filter.g4")
}
