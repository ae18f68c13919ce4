fn main() -> Result<(), yard_gen::Error> {
    yard_gen::build("std:java")
}
