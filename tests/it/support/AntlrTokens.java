import java.nio.file.*;
import org.antlr.v4.runtime.*;
import org.antlr.v4.tool.LexerGrammar;

/**
 * For each lexer grammar among the arguments, prints a line for each line of the file beside it: the
 * tokens that a parser would get, or `error`. In an input, `_` stands for a line end.
 */
public class AntlrTokens {
    static String tokens(LexerGrammar grammar, Lexer lexer, String text) {
        lexer.setInputStream(CharStreams.fromString(text));
        StringBuilder line = new StringBuilder();
        try {
            for (Token token; (token = lexer.nextToken()).getType() != Token.EOF; ) {
                if (token.getChannel() != Token.DEFAULT_CHANNEL) continue;
                String name = grammar.getVocabulary().getSymbolicName(token.getType());
                line.append(name + ":" + token.getStartIndex() + "-" + (token.getStopIndex() + 1) + " ");
            }
        } catch (IllegalStateException noToken) {
            return "error";
        } catch (java.util.EmptyStackException noMode) {
            return "undefined";
        }
        return line.toString();
    }

    public static void main(String[] paths) throws Exception {
        for (String path : paths) {
            LexerGrammar grammar = new LexerGrammar(Files.readString(Path.of(path)));
            Lexer lexer = grammar.createLexerInterpreter(CharStreams.fromString(""));
            lexer.removeErrorListeners();
            lexer.addErrorListener(new BaseErrorListener() {
                public void syntaxError(Recognizer<?, ?> r, Object o, int line, int column, String message, RecognitionException e) {
                    throw new IllegalStateException(message);
                }
            });
            for (String input : Files.readAllLines(Path.of(path + ".txt"))) {
                System.out.println(tokens(grammar, lexer, input.replace('_', '\n')));
            }
        }
    }
}
