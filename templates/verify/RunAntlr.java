import java.io.*;
import java.nio.file.*;
import java.util.*;
import org.antlr.v4.runtime.*;
import org.antlr.v4.runtime.atn.*;

/** Parses each line of code points from the first rule of a grammar that ANTLR has generated here. */
public class RunAntlr {
    /** After so long it ends, and the inputs that are left have no answer. */
    static final long PATIENCE_MS = 100_000;

    static List<String> section(List<String> lines, String title) {
        List<String> rest = lines.subList(lines.indexOf(title) + 1, lines.size());
        return rest.contains("") ? rest.subList(0, rest.indexOf("")) : rest;
    }

    static ATN automaton(List<String> lines) {
        String numbers = section(lines, "atn:").get(0).replaceAll("[\\[\\] ]", "");
        return new ATNDeserializer().deserialize(Arrays.stream(numbers.split(",")).mapToInt(Integer::parseInt).toArray());
    }

    static void write(ParserRuleContext node, List<String> names, StringBuilder out) {
        if (node.stop != null && node.start.getTokenIndex() <= node.stop.getTokenIndex()) {
            out.append(" " + names.get(node.getRuleIndex()) + " " + node.start.getStartIndex() + " " + (node.stop.getStopIndex() + 1));
        }
        for (ParserRuleContext child : node.getRuleContexts(ParserRuleContext.class)) write(child, names, out);
    }

    static void parseAll(String name) throws IOException {
        List<String> ofLexer = Files.readAllLines(Path.of(name + "Lexer.interp"));
        List<String> ofParser = Files.readAllLines(Path.of(name + ".interp"));
        List<String> rules = section(ofParser, "rule names:");
        Vocabulary nameless = VocabularyImpl.EMPTY_VOCABULARY;
        Lexer lexer = new LexerInterpreter(name, nameless, section(ofLexer, "rule names:"), List.of(),
            section(ofLexer, "mode names:"), automaton(ofLexer), CharStreams.fromString(""));
        ParserInterpreter parser = new ParserInterpreter(name, nameless, rules, automaton(ofParser), new CommonTokenStream(lexer));
        BaseErrorListener failing = new BaseErrorListener() {
            @Override
            public void syntaxError(Recognizer<?, ?> source, Object symbol, int line, int column, String message, RecognitionException cause) {
                throw new IllegalStateException();
            }
        };
        for (Recognizer<?, ?> each : List.of(lexer, parser)) {
            each.removeErrorListeners();
            each.addErrorListener(failing);
        }
        parser.setErrorHandler(new BailErrorStrategy() {
            @Override
            public void reportError(Parser source, RecognitionException cause) {
                throw new IllegalStateException();
            }
        });
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null;) {
            StringBuilder text = new StringBuilder();
            for (StringTokenizer words = new StringTokenizer(line); words.hasMoreTokens();) {
                text.appendCodePoint(Integer.parseInt(words.nextToken()));
            }
            StringBuilder out = new StringBuilder("accept");
            try {
                lexer.setInputStream(CharStreams.fromString(text.toString()));
                parser.setTokenStream(new CommonTokenStream(lexer));
                write(parser.parse(0), rules, out);
            } catch (IllegalStateException | EmptyStackException error) {
                out = new StringBuilder("reject");
            }
            System.out.println(out);
        }
    }

    public static void main(String[] arguments) throws InterruptedException {
        boolean[] failed = { false };
        Thread worker = new Thread(null, () -> {
            try {
                parseAll(arguments[0]);
            } catch (IOException | RuntimeException error) {
                error.printStackTrace();
                failed[0] = true;
            }
        }, "parser", 1L << 30);
        worker.setDaemon(true);
        worker.start();
        worker.join(PATIENCE_MS);
        System.exit(failed[0] ? 1 : 0);
    }
}
