fn main() -> Result<(), yard_gen::Error> {
    yard_gen::Grammar::load("std:java")?.without_ast().build()
}
