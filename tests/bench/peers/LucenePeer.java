import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.en.EnglishAnalyzer;
import org.apache.lucene.analysis.miscellaneous.PerFieldAnalyzerWrapper;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.analysis.tokenattributes.CharTermAttribute;
import org.apache.lucene.analysis.tokenattributes.TermFrequencyAttribute;
import org.apache.lucene.document.*;
import org.apache.lucene.index.*;
import org.apache.lucene.queries.mlt.MoreLikeThis;
import org.apache.lucene.search.*;
import org.apache.lucene.search.similarities.Similarity;
import org.apache.lucene.store.FSDirectory;

/**
 * Lucene's side of the peer benchmark.
 *
 * <pre>
 * text FILE.jsonl INDEX       indexes and stores the records
 * vectors RECORDS.bin INDEX   indexes Akin's vectors, with weights as term frequencies
 * search INDEX                answers lines as driver.c does:
 *                             "like WEIGHT,WEIGHT,WEIGHT RECORD,RECORD,..." or "vectors QUERIES.bin"
 * </pre>
 */
public final class LucenePeer {
    private static final List<String> TEXT_FIELDS = List.of("title", "authors", "abstract");
    private static final Analyzer ANALYZER =
        new PerFieldAnalyzerWrapper(new EnglishAnalyzer(), Map.of("authors", new StandardAnalyzer()));
    private static final int HITS = 10;
    private static final int WEIGHT_STEPS = 1023;

    private record Vector(int[] terms, float[] weights) {}

    /** Scores a term by its frequency times its boost, so a disjunction is a dot product. */
    private static final class DotProduct extends Similarity {
        @Override
        public long computeNorm(FieldInvertState state) {
            return 1;
        }

        @Override
        public SimScorer scorer(float boost, CollectionStatistics collection, TermStatistics... terms) {
            return new SimScorer() {
                @Override
                public float score(float frequency, long norm) {
                    return boost * frequency;
                }
            };
        }
    }

    private static final class VectorTokens extends TokenStream {
        private final CharTermAttribute term = addAttribute(CharTermAttribute.class);
        private final TermFrequencyAttribute frequency = addAttribute(TermFrequencyAttribute.class);
        private final Vector vector;
        private int next;

        VectorTokens(Vector vector) {
            this.vector = vector;
        }

        @Override
        public boolean incrementToken() {
            if (next == vector.terms.length)
                return false;
            clearAttributes();
            term.append(Integer.toString(vector.terms[next]));
            frequency.setTermFrequency(Math.max(1, Math.round(vector.weights[next++] * WEIGHT_STEPS)));
            return true;
        }
    }

    private static List<Vector> readVectors(Path path) throws IOException {
        ByteBuffer bytes = ByteBuffer.wrap(Files.readAllBytes(path)).order(ByteOrder.LITTLE_ENDIAN);
        List<Vector> vectors = new ArrayList<>();
        for (int left = bytes.getInt(); left > 0; left--) {
            int length = bytes.getInt();
            Vector vector = new Vector(new int[length], new float[length]);
            for (int i = 0; i < length; i++)
                vector.terms[i] = bytes.getInt();
            for (int i = 0; i < length; i++)
                vector.weights[i] = bytes.getFloat();
            vectors.add(vector);
        }
        return vectors;
    }

    /** The buffer is large enough to end with one segment, and merges keep the order: a hit is a position. */
    private static IndexWriter writer(Path index) throws IOException {
        IndexWriterConfig config = new IndexWriterConfig(ANALYZER).setOpenMode(IndexWriterConfig.OpenMode.CREATE);
        config.setRAMBufferSizeMB(1024).setUseCompoundFile(false).setMergePolicy(new LogByteSizeMergePolicy());
        return new IndexWriter(FSDirectory.open(index), config);
    }

    /** No positions and no term vectors: Akin keeps neither, and they would slow Lucene's indexing. */
    private static FieldType frequenciesOnly() {
        FieldType type = new FieldType();
        type.setIndexOptions(IndexOptions.DOCS_AND_FREQS);
        return type;
    }

    private static void indexText(Path input, Path index) throws IOException {
        FieldType text = frequenciesOnly();
        text.setStored(true);
        try (IndexWriter writer = writer(index); JsonParser json = new JsonFactory().createParser(input.toFile())) {
            Document record = new Document();
            for (JsonToken token; (token = json.nextToken()) != null;) {
                String name = json.getParsingContext().inArray() ? json.getParsingContext().getParent().getCurrentName()
                                                                 : json.currentName();
                if (token == JsonToken.END_OBJECT) {
                    writer.addDocument(record);
                    record.clear();
                } else if (token.isNumeric()) {
                    record.add(new DoublePoint(name, json.getDoubleValue()));
                    record.add(new StoredField(name, json.getDoubleValue()));
                } else if (token == JsonToken.VALUE_STRING) {
                    record.add(TEXT_FIELDS.contains(name) ? new Field(name, json.getText(), text)
                                                          : new StringField(name, json.getText(), Field.Store.YES));
                }
            }
        }
    }

    private static void indexVectors(Path input, Path index) throws IOException {
        FieldType type = frequenciesOnly();
        type.setOmitNorms(true);
        try (IndexWriter writer = writer(index)) {
            for (Vector vector : readVectors(input))
                writer.addDocument(List.of(new Field("vector", new VectorTokens(vector), type)));
            writer.forceMerge(1);
        }
    }

    /** MoreLikeThis picks its usual 25 terms, and each is boosted by the weight of its field. */
    private static List<Query> likeQueries(IndexReader reader, String weights, String records) throws IOException {
        MoreLikeThis like = new MoreLikeThis(reader);
        like.setAnalyzer(ANALYZER);
        like.setFieldNames(TEXT_FIELDS.toArray(String[]::new));
        /* The defaults, 2 and 5, would drop nearly every word of a title and every author. */
        like.setMinTermFreq(1);
        like.setMinDocFreq(2);
        like.setBoost(true);
        List<Query> queries = new ArrayList<>();
        for (String record : records.split(",")) {
            BooleanQuery.Builder query = new BooleanQuery.Builder();
            for (BooleanClause clause : (BooleanQuery) like.like(Integer.parseInt(record))) {
                BoostQuery boosted = (BoostQuery) clause.getQuery();
                int field = TEXT_FIELDS.indexOf(((TermQuery) boosted.getQuery()).getTerm().field());
                float boost = boosted.getBoost() * Float.parseFloat(weights.split(",")[field]);
                query.add(new BoostQuery(boosted.getQuery(), boost), BooleanClause.Occur.SHOULD);
            }
            queries.add(query.build());
        }
        return queries;
    }

    private static List<Query> vectorQueries(Path path) throws IOException {
        List<Query> queries = new ArrayList<>();
        for (Vector vector : readVectors(path)) {
            BooleanQuery.Builder query = new BooleanQuery.Builder();
            for (int i = 0; i < vector.terms.length; i++) {
                Query term = new TermQuery(new Term("vector", Integer.toString(vector.terms[i])));
                query.add(new BoostQuery(term, vector.weights[i]), BooleanClause.Occur.SHOULD);
            }
            queries.add(query.build());
        }
        return queries;
    }

    /** Only this thread's time counts, so the compiler's and the garbage collector's threads are free. */
    private static String run(IndexSearcher searcher, List<Query> queries, int hits) throws IOException {
        List<TopDocs> answers = new ArrayList<>(queries.size());
        long start = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
        for (Query query : queries) {
            /* Counting all matches makes Lucene score in bulk, which measured 1.5 to 2 times as quick as skipping. */
            TopScoreDocCollector top = TopScoreDocCollector.create(hits, Integer.MAX_VALUE);
            searcher.search(query, top);
            answers.add(top.topDocs());
        }
        long elapsed = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() - start;
        StringBuilder line = new StringBuilder().append(elapsed / 1e9);
        for (TopDocs answer : answers) {
            line.append(' ');
            for (ScoreDoc hit : answer.scoreDocs)
                line.append(hit.doc).append(',');
        }
        return line.toString();
    }

    private static void search(Path index) throws IOException {
        try (DirectoryReader reader = DirectoryReader.open(FSDirectory.open(index))) {
            IndexSearcher text = new IndexSearcher(reader), vectors = new IndexSearcher(reader);
            vectors.setSimilarity(new DotProduct());
            System.out.println("ready " + org.apache.lucene.util.Version.LATEST);
            BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
            for (String line; (line = input.readLine()) != null;) {
                String[] words = line.split(" ", line.startsWith("like") ? 3 : 2);
                /* One hit more for a query by id, which finds its own record too. */
                System.out.println(words[0].equals("like")
                                       ? run(text, likeQueries(reader, words[1], words[2]), HITS + 1)
                                       : run(vectors, vectorQueries(Path.of(words[1])), HITS));
            }
        }
    }

    public static void main(String[] args) throws IOException {
        switch (args[0]) {
            case "text" -> indexText(Path.of(args[1]), Path.of(args[2]));
            case "vectors" -> indexVectors(Path.of(args[1]), Path.of(args[2]));
            case "search" -> search(Path.of(args[1]));
            default -> throw new IllegalArgumentException(args[0] + " is no command");
        }
    }
}
