//! A query that several servers share.

use std::sync::Arc;

use hyphen_runtime::{Answer, Client, EvalKeys, Input, Options, Pieces, Query, Server};

use crate::tiny::{self, OTHER, SAMPLE};

#[test]
fn the_answers_to_pieces_join_into_the_answer_to_the_whole() {
    let plan = Arc::new(tiny::small());
    let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
    let (mut keys, mut query) = (Vec::new(), Vec::new());
    let secret = client.keygen(&mut keys, &mut ()).unwrap();
    let inputs = [SAMPLE, OTHER, OTHER, SAMPLE, OTHER].map(|x| Input::new("x", x.to_vec()));
    client.encrypt(&secret, &inputs, &mut query, &mut ()).unwrap();
    let keys = EvalKeys::new(&keys[..]).unwrap();
    let server = Server::new(plan.clone(), keys, Options::default(), &mut ()).unwrap();
    let evaluate = |query: &[u8]| {
        let mut answer = Vec::new();
        server.evaluate(Query::new(query).unwrap(), &mut answer, &mut ()).unwrap();
        answer
    };

    let cut = |query| Pieces::new(Query::new(query).unwrap(), &plan.interface).unwrap();
    let mut pieces = cut(&query[..]);
    let answers = [1, 0, 3, 9].map(|records| {
        let mut piece = Vec::new();
        pieces.take(records, &mut piece).unwrap();
        evaluate(&piece)
    });
    let join = |answers: &[Vec<u8>]| {
        let (answers, mut whole) =
            (answers.iter().map(|x| Answer::new(&x[..]).unwrap()), Vec::new());
        pieces.join(answers.collect(), &mut whole).map(|()| whole)
    };
    assert!(join(&answers).unwrap() == evaluate(&query));
    assert!(join(&answers[1..]).unwrap_err().to_string().contains("another query"));

    // Damage must not get a fresh checksum.
    let mut damaged = query.clone();
    damaged[query.len() - 100] ^= 1;
    let refusal = cut(&damaged[..]).take(5, Vec::new()).unwrap_err();
    assert!(refusal.to_string().contains("checksum"), "{refusal}");
}
