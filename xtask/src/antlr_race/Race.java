// Prints the seconds of the best round over the files, and how many of them are accepted.
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.util.*;
import org.antlr.v4.runtime.*;

public class Race {
    public static void main(String[] paths) throws Exception {
        List<String> texts = new ArrayList<>();
        for (String path : paths) {
            texts.add(new String(Files.readAllBytes(Path.of(path)), StandardCharsets.UTF_8));
        }
        double best = Double.MAX_VALUE;
        int accepted = 0;
        for (int round = 0; round < 8; round++) {
            long started = System.nanoTime();
            accepted = 0;
            for (String text : texts) {
                LANGUAGELexer lexer = new LANGUAGELexer(CharStreams.fromString(text));
                LANGUAGEParser parser = new LANGUAGEParser(new CommonTokenStream(lexer));
                lexer.removeErrorListeners();
                parser.removeErrorListeners();
                parser.START();
                accepted += parser.getNumberOfSyntaxErrors() == 0 ? 1 : 0;
            }
            best = Math.min(best, (System.nanoTime() - started) / 1e9);
        }
        System.out.println(best + " " + accepted);
    }
}
